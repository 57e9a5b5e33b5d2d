# Untested: this image has never been built.
FROM python:3.12-slim

COPY . /opt/nightcharge
RUN pip install --no-cache-dir "/opt/nightcharge[celery,osm]" \
    && useradd --create-home nightcharge

USER nightcharge
ENV NIGHTCHARGE_WORKSPACE=/workspace DAGSTER_DISABLE_TELEMETRY=1
WORKDIR /workspace
ENTRYPOINT []
CMD ["nightcharge", "--help"]
