# The Dagster instance of a workspace. orchestration/dagster.yaml is the installed copy.
telemetry:
  enabled: false
nux:
  enabled: false

# Steps log through Dagster, so capturing their output would only cost a process a step.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# No pools: runs take turns through operating-system locks, which cannot outlive their holder.
concurrency:
  runs:
    max_concurrent_runs: 4
    # A night starts from what the night before delivered, so a backfill runs one at a time.
    tag_concurrency_limits:
      - key: dagster/backfill
        value: { applyLimitPerUniqueValue: true }
        limit: 1

run_monitoring:
  enabled: true
  start_timeout_seconds: 600
  max_runtime_seconds: 43200
  free_slots_after_run_end_seconds: 60

freshness:
  enabled: true

retention:
  sensor:
    purge_after_days: { skipped: 2, failure: 90, success: 90 }
