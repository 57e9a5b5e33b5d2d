# Dagster's instance for more than one machine. Put it in the folder that DAGSTER_HOME names.
storage:
  postgres:
    postgres_url:
      env: NIGHTCHARGE_POSTGRES_URL

telemetry: { enabled: false }
nux: { enabled: false }
freshness: { enabled: true }
compute_logs: { module: dagster._core.storage.noop_compute_log_manager, class: NoOpComputeLogManager }
concurrency: { runs: { max_concurrent_runs: 8 } }

# A dead run is noticed only by its age here, so the limit is short.
run_monitoring: { enabled: true, max_runtime_seconds: 3600, free_slots_after_run_end_seconds: 60 }
