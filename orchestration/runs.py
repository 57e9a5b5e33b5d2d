"""What the commands ask of Dagster: plan these nights, or size that fleet."""

from collections.abc import Mapping, Sequence
from datetime import date

from assets.base.night import PEAK, TYPICAL, Night
from assets.base.settings.load import load_settings
from assets.base.steps import tags
from assets.base.steps.progress import Listener
from assets.base.workspace import Workspace
from assets.clients.scenarios import peak_date
from orchestration import jobs
from orchestration.backfill import backfill
from orchestration.job_parameters import JobParameters
from orchestration.launch import RunOutcome, run_job
from orchestration.partitions import extend_partitions
from orchestration.replan_step import ReplanConfig


def plan_nights(
    workspace: Workspace, nights: Sequence[Night], progress: Listener | None = None
) -> list[RunOutcome]:
    """Loads new logs, plans and publishes. One night's fault does not stop the others.

    Outcomes without a night are those of loading and publishing for a backfill.
    """
    if not nights:
        return []
    dates = {night.plan_date for night in nights}
    extend_partitions(workspace, min(dates))
    settings = load_settings(workspace)
    parameters = JobParameters.of(workspace, settings, last=max(dates))
    if len(nights) > len({night.region for night in nights}):
        return backfill(parameters, settings.operations, nights, progress)
    return [run_job(parameters, jobs.PLAN_NIGHT, night, progress=progress) for night in nights]


def replan(
    workspace: Workspace,
    night: Night,
    config: ReplanConfig,
    progress: Listener | None = None,
) -> RunOutcome:
    """Loads new logs, plans the night again from that time, and publishes."""
    extend_partitions(workspace, night.plan_date)
    parameters = JobParameters.of(workspace, load_settings(workspace), last=night.plan_date)
    ops = {"replan": {"config": config.model_dump()}}
    return run_job(parameters, jobs.REPLAN_NIGHT, night, ops=ops, progress=progress)


def nights_of(
    workspace: Workspace,
    regions: Sequence[str],
    dates: Sequence[date],
    scenario: str,
    progress: Listener | None = None,
) -> list[Night]:
    """`peak` and `typical` make one plan of the whole period; other scenarios, one a date."""
    first = dates[0]
    last = dates[-1]
    if scenario == TYPICAL:
        return [Night(region, last, scenario, first) for region in regions]
    if scenario != PEAK:
        return [Night(region, day, scenario) for day in dates for region in regions]
    settings = load_settings(workspace)
    run_job(JobParameters.of(workspace, settings), jobs.LOAD, progress=progress).raise_fault()
    return [
        Night(region, peak_date(workspace, settings, region, first, last), scenario, first)
        for region in regions
    ]


def size_period(
    workspace: Workspace,
    period: Night,
    coverage: float | None = None,
    time_limit_s: float | None = None,
    progress: Listener | None = None,
) -> RunOutcome:
    """What is not given comes from the settings."""
    limits = {"coverage": coverage, "time_limit_s": time_limit_s}
    return _run_period(workspace, period, jobs.SIZE_FLEET, "size", limits, progress)


def make_business_case(
    workspace: Workspace,
    period: Night,
    time_limit_s: float | None = None,
    progress: Listener | None = None,
) -> RunOutcome:
    limits = {"time_limit_s": time_limit_s}
    return _run_period(workspace, period, jobs.BUSINESS_CASE, "compare_options", limits, progress)


def _run_period(
    workspace: Workspace,
    period: Night,
    job: str,
    step: str,
    limits: Mapping[str, float | None],
    progress: Listener | None,
) -> RunOutcome:
    dates = {"first_date": str(period.period_start), "last_date": str(period.plan_date)}
    config = {"region": period.region, **dates, **limits}
    return run_job(
        JobParameters.of(workspace, load_settings(workspace)),
        job,
        run_tags={tags.SCENARIO: period.scenario},
        ops={step: {"config": config}},
        progress=progress,
    )
