"""Planning many nights: load once, plan them in order, publish once, and resume if cut short."""

from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from functools import partial
from itertools import groupby

from assets.base.night import Night
from assets.base.processes import process_pool
from assets.base.settings.load import load_settings
from assets.base.settings.running import Operations
from assets.base.steps import tags
from assets.base.steps.progress import Listener
from assets.base.warehouse.connection import keeping_warehouse
from assets.batteries.build import keeps_ledger
from orchestration import jobs
from orchestration.faults import Fault
from orchestration.instance import open_instance
from orchestration.job_parameters import JobParameters
from orchestration.journal import Journal
from orchestration.launch import RunOutcome, run_job
from solver.api import cores

_MOST_PROCESSES = 4
_KILLED = Fault("a worker was killed; run this again to resume")


def backfill(
    parameters: JobParameters,
    operations: Operations,
    nights: Sequence[Night],
    progress: Listener | None,
) -> list[RunOutcome]:
    """Gives the outcome of loading, then each night's, then that of publishing."""
    say = progress or (lambda _: None)
    with open_instance(parameters.workspace) as instance:
        run_here = partial(run_job, parameters, instance=instance)
        loaded = run_here(jobs.LOAD, progress=progress)
        if loaded.fault:
            return [loaded]
        journal = Journal(parameters.workspace, nights)
        batches = _batches(parameters, nights)
        outcomes = {night: RunOutcome(night) for night in journal.still_done(batches)}
        if outcomes:
            say(f"Resuming: {len(outcomes)} of {len(nights)} nights are already planned")
        batches = [[night for night in batch if night not in outcomes] for batch in batches]
        most = operations.backfill_processes or min(cores(), _MOST_PROCESSES)
        if (processes := min(most, max(map(len, batches)))) > 1:
            planned = _side_by_side(parameters, batches, processes)
        else:
            planned = ((n, run_here(jobs.BACKFILL_NIGHT, n)) for batch in batches for n in batch)
        with keeping_warehouse(parameters.workspace):
            for night, outcome in planned:
                outcomes[night] = outcome
                if not outcome.fault:
                    journal.add(night)
                say(f"[{len(outcomes)}/{len(nights)}] {night}{' FAILED' if outcome.fault else ''}")
        published = run_here(jobs.PUBLISH, progress=progress)
    results = [loaded, *(outcomes[night] for night in nights), published]
    if not any(outcome.fault for outcome in results):
        journal.close()
    return results


def _batches(parameters: JobParameters, nights: Sequence[Night]) -> list[list[Night]]:
    """The nights that may be planned at once. A ledger needs every earlier date done first."""
    scenarios = {night.scenario for night in nights}
    settings = {name: load_settings(parameters.workspace, name) for name in scenarios}
    if not any(keeps_ledger(settings[night.scenario], night) for night in nights):
        return [list(nights)]
    in_order = sorted(nights, key=lambda night: night.plan_date)
    return [list(batch) for _, batch in groupby(in_order, lambda night: night.plan_date)]


def _side_by_side(
    parameters: JobParameters, batches: Sequence[Sequence[Night]], processes: int
) -> Iterator[tuple[Night, RunOutcome]]:
    share = {} if parameters.celery else {tags.THREADS: str(max(1, cores() // processes))}
    plan = partial(run_job, parameters, jobs.BACKFILL_NIGHT, run_tags=share)
    left = [night for batch in batches for night in batch]
    pool = process_pool(processes)
    try:
        for batch in batches:
            for outcome in pool.map(plan, batch):
                yield left.pop(0), outcome
    except BrokenExecutor:
        yield from ((night, RunOutcome(night, _KILLED)) for night in left)
    finally:
        pool.shutdown(cancel_futures=True)
