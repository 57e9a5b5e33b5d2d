"""What a stage of a night is: a plain function, the tables that it reads and writes, and checks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ParamSpec, TypeVar

from assets.base.night import Horizon, Night, NightAt
from assets.base.quality.suite import Suite
from assets.base.settings.model import Settings
from assets.base.settings.regions import Region
from assets.base.start import Start
from assets.base.tables import Table
from assets.base.workspace import Workspace

Outputs = Mapping[Table, Any]
"""What stages have made of a night: a frame for each table, and the instance and the plan."""

_P = ParamSpec("_P")
_T = TypeVar("_T")


def _quiet(message: str) -> None:
    pass


@dataclass(frozen=True)
class NightRun:
    """What a night is planned from."""

    workspace: Workspace
    settings: Settings
    night: Night
    run_id: str = ""
    announce: Callable[[str], None] = _quiet
    start: Start = field(default_factory=Start)
    kept: dict[object, Any] | None = field(default=None, compare=False, repr=False)
    """Shared by runs that differ only in the trucks owned and in `start.eve`, as a sizing's do."""

    def once(self, make: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
        """Calls `make`, unless its answer is `kept`. No fleet and no charge may bear on it."""
        kept = {} if self.kept is None else self.kept
        key = make, self.seen
        if key not in kept:
            kept[key] = make(*args, **kwargs)
        answer: _T = kept[key]
        return answer

    @property
    def seen(self) -> Night:
        """The night to read logs for. A replan's sees them up to its own time."""
        if self.start.at is None:
            return self.night
        return NightAt(self.night.region, self.night.plan_date, at=self.start.at)

    @property
    def region(self) -> Region:
        return self.settings.region(self.night.region)

    @property
    def horizon(self) -> Horizon:
        return self.settings.horizon(self.night)


@dataclass(frozen=True)
class BlockingCheck:
    """A Great Expectations suite. A night that fails it goes no further."""

    name: str
    table: Table
    description: str
    suite: Callable[[NightRun, Outputs], Suite]


@dataclass(frozen=True)
class WarningCheck:
    """Blocks nothing. `find` is given the table's rows, and gives a warning or None."""

    name: str
    table: Table
    description: str
    find: Callable[[Any, Settings], str | None]


@dataclass(frozen=True)
class Stage:
    """`build` is given at least `reads`, and returns `writes`. Its checks may read both."""

    group: str
    build: Callable[[NightRun, Outputs], Outputs]
    reads: tuple[Table, ...]
    writes: tuple[Table, ...]
    checks: tuple[BlockingCheck, ...] = ()
    warnings: tuple[WarningCheck, ...] = ()

    @property
    def name(self) -> str:
        """Also the name of its Dagster step."""
        return self.build.__name__
