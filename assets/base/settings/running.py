"""`[solver]` and `[operations]`: how a run behaves."""

import re
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
)

from assets.base.settings.base import Section


def _address(text: str) -> str:
    if not re.match(r"[A-Za-z][\w+.-]*://", text):
        raise ValueError("is not an Apprise address, such as ntfys://HOST/TOPIC")
    return text


_Address = Annotated[str, AfterValidator(_address)]


class Solving(Section):
    method: Literal["auto", "milp", "search"] = "auto"
    """`auto` searches, then proves a bound; `milp` is the paper's model; `search` only searches."""
    backend: Literal["auto", "gurobi", "highs"] = "auto"
    """`auto` takes Gurobi where its licence accepts the model. `highs` needs no licence."""
    time_limit_s: PositiveFloat = 10
    """Longest time for one plan."""
    max_iterations: PositiveInt | None = None
    """Stop the search on this count instead of the clock, so that a seed always gives one plan."""
    seed: NonNegativeInt = 0
    """Seeds the search."""
    threads: PositiveInt | None = None
    """Cores for one plan. By default all, shared out among a backfill's processes."""


class Retention(Section):
    # At least three days, since replanning and the battery ledger look back at the last nights.
    reports_days: int | None = Field(default=None, ge=3, le=36500)
    """Days to keep each plan's report, run sheets and GPX files. By default for ever."""
    stages_days: int | None = Field(default=None, ge=3, le=36500)
    """Days to keep the working tables that lead up to a plan. By default for ever."""
    runs_days: int | None = Field(default=None, ge=3, le=36500)
    """Days to keep Dagster's record of each run, and Data Docs pages. By default for ever."""
    road_cache_days: int | None = Field(default=None, ge=3, le=36500)
    """Days to keep road providers' answers, and the tiles of older maps. By default for ever."""


class Operations(Section):
    webhook_url: str | None = Field(
        default=None, pattern=r"^https?://\S+$", exclude=True, repr=False
    )
    """Receives [warnings](warnings.md) as JSON. `NIGHTCHARGE_WEBHOOK_URL` overrides it."""
    notify: tuple[_Address, ...] = Field(default=(), exclude=True, repr=False)
    """Apprise addresses that get the same, as chat or e-mail. `NIGHTCHARGE_NOTIFY` overrides it."""
    nightly_summary: bool = False
    """Whether each night's plan is told too, and not only what is wrong."""
    heartbeat_url: str | None = Field(
        default=None, pattern=r"^https?://\S+$", exclude=True, repr=False
    )
    """Called after each daily plan, for a monitor. `NIGHTCHARGE_HEARTBEAT_URL` overrides it."""
    stale_after_h: PositiveFloat = 12
    """Logs that are older than this at the cut-off raise a warning."""
    executor: Literal["local", "celery"] = "local"
    """`celery` sends steps to workers; see [operations](operations.md)."""
    backfill_processes: PositiveInt | None = None
    """Nights planned at once. By default one a core, up to four."""
    inbox_quiet_s: NonNegativeFloat = 30
    """A file in `inbox/` counts as complete once it has not changed for this long."""
    sensor_interval_s: PositiveInt = 30
    """How often `inbox/` is looked at."""
    warn_gap: NonNegativeFloat = 0.1
    """A plan whose proven gap is wider than this share raises a warning."""
    retention: Retention = Retention()
    """How long to keep reports, working tables and run history; see [operations](operations.md)."""
