"""The Celery app of a worker: `celery -A orchestration.worker worker -Q solve`."""

import os

from dagster_celery.make_app import make_app
from dagster_celery.tasks import create_task

from orchestration.resources import BROKER_VARIABLE

__all__ = ["app"]

app = make_app({"broker": os.environ[BROKER_VARIABLE], "backend": os.environ[BROKER_VARIABLE]})
# A busy worker must not reserve a job that an idle one could start.
app.conf.worker_prefetch_multiplier = 1
app.conf.worker_disable_prefetch = True
create_task(app)
