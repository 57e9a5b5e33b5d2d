# `docker-compose config` accepts this file, but these services have never been started.
#   export WORKSPACE=/path/to/workspace POSTGRES_PASSWORD=... SECRETS_FILE=/etc/nightcharge.env
#   docker compose --env-file "$SECRETS_FILE" up --scale solver=4
#   docker compose run nightcharge nightcharge plan --date D --to D2

x-nightcharge: &nightcharge
  build: { context: .., dockerfile: deploy/Dockerfile }
  depends_on: [postgres, redis]
  # The feeds' secrets and the addresses of messages; see nightcharge.env.
  env_file: ["${SECRETS_FILE:-/dev/null}"]
  environment:
    DAGSTER_HOME: /home/nightcharge
    NIGHTCHARGE_POSTGRES_URL: postgresql+psycopg2://dagster:${POSTGRES_PASSWORD:?}@postgres/dagster
    NIGHTCHARGE_BROKER_URL: redis://redis/0
    NIGHTCHARGE_WEBHOOK_URL:
    NIGHTCHARGE_NOTIFY:
    NIGHTCHARGE_HEARTBEAT_URL:
    ORS_API_KEY:
  volumes:
    - ./dagster.yaml:/home/nightcharge/dagster.yaml:ro
    - ${WORKSPACE:?}:/workspace

services:
  postgres:
    image: postgres:16
    environment: { POSTGRES_USER: dagster, POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:?}" }
    volumes: [runs:/var/lib/postgresql/data]
  redis:
    image: redis:7
  daemon:
    <<: *nightcharge
    command: dagster-daemon run -m orchestration.definitions
  nightcharge:
    <<: *nightcharge
    command: dagster-webserver -h 0.0.0.0 -m orchestration.definitions
    # Only the host's loopback reaches it.
    ports: ["127.0.0.1:3000:3000"]
  tables:
    <<: *nightcharge
    command: celery -A orchestration.worker worker -Q dagster
  solver:
    <<: *nightcharge
    command: celery -A orchestration.worker worker -Q solve -c 1
    env_file: []
    volumes:
      - ./dagster.yaml:/home/nightcharge/dagster.yaml:ro
      # For a run from the schedule or the UI, a worker loads the definitions, which need this.
      - ${WORKSPACE:?}/nightcharge.toml:/workspace/nightcharge.toml:ro

volumes:
  runs:
