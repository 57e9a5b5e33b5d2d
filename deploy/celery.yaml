# For `dagster-celery worker start -y celery.yaml`.
execution:
  celery:
    broker: { env: NIGHTCHARGE_BROKER_URL }
    backend: { env: NIGHTCHARGE_BROKER_URL }
