"""Planning many nights: load once, plan side by side, publish once, and resume if cut short."""

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

from assets.base.night import Night
from assets.base.processes import process_pool
from assets.base.settings.load import load_settings
from assets.base.settings.running import Operations
from assets.base.steps import tags
from assets.base.steps.progress import Listener
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query
from assets.base.workspace import Workspace
from assets.batteries.build import keeps_ledger
from assets.batteries.deliveries import FILE_NAME as DELIVERIES
from orchestration import jobs
from orchestration.faults import Fault
from orchestration.job_parameters import JobParameters
from orchestration.launch import RunOutcome, run_job
from solver.api import cores

_MOST_PROCESSES = 4


def backfill(
    parameters: JobParameters,
    operations: Operations,
    nights: Sequence[Night],
    progress: Listener | None,
) -> list[RunOutcome]:
    """Gives the outcome of loading, then each night's, then that of publishing."""
    say = progress or (lambda _: None)
    loaded = run_job(parameters, jobs.LOAD, progress=progress)
    if loaded.fault:
        return [loaded]
    journal = _journal(parameters.workspace, nights)
    finished = set(journal.read_text(encoding="utf-8").splitlines())
    outcomes = {night: RunOutcome(night) for night in _still_done(parameters, nights, finished)}
    if outcomes:
        say(f"Resuming: {len(outcomes)} of {len(nights)} nights are already planned")
    remaining = [night for night in nights if night not in outcomes]
    for night, outcome in _plan_all(
        parameters, operations, _in_turns(parameters.workspace, remaining)
    ):
        outcomes[night] = outcome
        if not outcome.fault:
            with journal.open("a", encoding="utf-8") as file:
                file.write(f"{night}\n")
        say(f"[{len(outcomes)}/{len(nights)}] {night}{' FAILED' if outcome.fault else ''}")
    published = run_job(parameters, jobs.PUBLISH, progress=progress)
    results = [loaded, *(outcomes[night] for night in nights), published]
    if not any(outcome.fault for outcome in results):
        journal.unlink(missing_ok=True)
    return results


def _with_ledger(workspace: Workspace, nights: Sequence[Night]) -> list[Night]:
    settings = {name: load_settings(workspace, name) for name in {n.scenario for n in nights}}
    return [night for night in nights if keeps_ledger(settings[night.scenario], night)]


def _still_done(
    parameters: JobParameters, nights: Sequence[Night], finished: set[str]
) -> list[Night]:
    """A night with a ledger is planned again if one before it is."""
    left = [night for night in nights if str(night) not in finished]
    outdated = [
        night
        for night in _with_ledger(parameters.workspace, nights)
        if any(n.region == night.region and n.plan_date < night.plan_date for n in left)
    ]
    return [night for night in nights if night not in left and night not in outdated]


def _in_turns(workspace: Workspace, nights: Sequence[Night]) -> list[list[Night]]:
    """The nights that may be planned at once. A ledger needs every earlier date done first."""
    if not _with_ledger(workspace, nights):
        return [list(nights)]
    dates = sorted({night.plan_date for night in nights})
    return [[night for night in nights if night.plan_date == day] for day in dates]


def _journal(workspace: Workspace, nights: Sequence[Night]) -> Path:
    """Lists the nights done. Its name changes with any input, so that none is wrongly skipped."""
    with open_warehouse(workspace) as connection:
        logs = query(connection, "SELECT count(*), max(loaded_at) FROM log_files").row(0)
    files = [workspace.settings_file, workspace.equipment_file, workspace.root / DELIVERIES]
    inputs = (list(nights), logs, [path.read_bytes() for path in files if path.is_file()])
    path = workspace.state_dir("backfills") / hashlib.sha256(repr(inputs).encode()).hexdigest()[:32]
    path.touch()
    return path


def _plan_all(
    parameters: JobParameters, operations: Operations, turns: Sequence[Sequence[Night]]
) -> Iterator[tuple[Night, RunOutcome]]:
    most = operations.backfill_processes or min(cores(), _MOST_PROCESSES)
    processes = min(most, max(map(len, turns), default=0))
    if processes <= 1:
        yield from (
            (n, run_job(parameters, jobs.BACKFILL_NIGHT, n)) for turn in turns for n in turn
        )
        return
    run_tags = {} if parameters.celery else {tags.THREADS: str(max(1, cores() // processes))}
    pool = process_pool(processes)
    try:
        for turn in turns:
            yield from _completed(pool, parameters, turn, run_tags)
    finally:
        pool.shutdown(cancel_futures=True)


def _completed(
    pool: Executor, parameters: JobParameters, nights: Sequence[Night], run_tags: dict[str, str]
) -> Iterator[tuple[Night, RunOutcome]]:
    killed = Fault("a worker was killed; run this again to resume")
    try:
        futures = {
            pool.submit(run_job, parameters, jobs.BACKFILL_NIGHT, night, run_tags=run_tags): night
            for night in nights
        }
    except BrokenProcessPool:
        yield from ((night, RunOutcome(night, killed)) for night in nights)
        return
    for future in as_completed(futures):
        night = futures[future]
        try:
            yield night, future.result()
        except BrokenProcessPool:
            yield night, RunOutcome(night, killed)
