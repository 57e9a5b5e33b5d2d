# Dagster's instance for more than one machine. Put it in the folder that DAGSTER_HOME names.
storage:
  postgres:
    postgres_url:
      env: NIGHTCHARGE_POSTGRES_URL

telemetry: { enabled: false }
nux: { enabled: false }
freshness: { enabled: true }
compute_logs: { module: dagster._core.storage.noop_compute_log_manager, class: NoOpComputeLogManager }
concurrency:
  runs:
    max_concurrent_runs: 8
    # One run of a backfill at a time, since each night starts from the one before.
    tag_concurrency_limits:
      - { key: dagster/backfill, value: { applyLimitPerUniqueValue: true }, limit: 1 }

# A step whose worker has died is noticed only by its run's age, so the limit is short.
run_monitoring: { enabled: true, max_runtime_seconds: 3600, free_slots_after_run_end_seconds: 60 }

retention: { sensor: { purge_after_days: { skipped: 2, failure: 90, success: 90 } } }
