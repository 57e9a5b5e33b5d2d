"""Where things are in a workspace."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from assets.night import DAILY, Night


@dataclass(frozen=True)
class Workspace:
    root: Path

    @property
    def settings_file(self) -> Path:
        return self.root / "nightcharge.toml"

    @property
    def equipment_file(self) -> Path:
        return self.root / "equipment.csv"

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


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yields a path to write; it becomes `target` in one step, or not at all."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.draft")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(target: Path) -> None:
    """Clears what killed writers left. The caller must be `target`'s only writer."""
    for draft in target.parent.glob(f".{target.name}.*.draft*"):
        if draft.is_file():
            draft.unlink(missing_ok=True)
