"""Where things are in a workspace."""

from dataclasses import dataclass, field
from pathlib import Path

from assets.base.night import DAILY, Night
from assets.base.tables import Table


@dataclass(frozen=True)
class Workspace:
    """Make one with `assets.catalog.workspace_at`."""

    root: Path
    tables: tuple[Table, ...] = field(repr=False, compare=False)
    """Every table that its warehouse holds."""

    @property
    def settings_file(self) -> Path:
        return self.root / "nightcharge.toml"

    @property
    def equipment_file(self) -> Path:
        return self.root / "equipment.csv"

    @property
    def sites_file(self) -> Path:
        return self.root / "sites.csv"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def warehouse_file(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def results_file(self) -> Path:
        return self.root / "results.duckdb"

    @property
    def data_docs_index(self) -> Path:
        return self.root / "data_docs" / "index.html"

    def state_dir(self, *parts: str) -> Path:
        """A folder for the pipeline's own files (locks, run history, tiles), made on demand."""
        path = self.root.joinpath(".nightcharge", *parts)
        path.mkdir(parents=True, exist_ok=True)
        return path

    def plan_dir(self, night: Night) -> Path:
        path = self.root / "plans" / night.region / night.plan_date.isoformat()
        return path if night.scenario == DAILY else path / night.scenario

    def sizing_dir(self, period: Night) -> Path:
        return self._period_dir("sizings", period)

    def business_case_dir(self, period: Night) -> Path:
        return self._period_dir("business_cases", period)

    def _period_dir(self, folder: str, period: Night) -> Path:
        path = self.root / folder / period.region / f"{period.period_start}_{period.plan_date}"
        return path if period.scenario == DAILY else path / period.scenario
