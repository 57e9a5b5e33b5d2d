"""Remembering which nights of a range are planned, so that it can resume."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query
from assets.base.workspace import Workspace

_INPUT_SUFFIXES = (".toml", ".csv")


class Journal:
    """A file named for the range and for all of its inputs, so that any edit starts it anew."""

    def __init__(self, workspace: Workspace, nights: Sequence[Night]) -> None:
        self._workspace = workspace
        self._nights = list(nights)
        self._path = self._named_path()
        self._path.touch()

    def still_done(self, batches: Sequence[Sequence[Night]]) -> list[Night]:
        """A batch builds on those before it, so it is planned again if any of those is."""
        finished = set(self._path.read_text(encoding="utf-8").splitlines())
        with open_warehouse(self._workspace) as connection:
            stale = query(
                connection, "SELECT region, plan_date, scenario FROM published.stale_plans"
            )
        finished -= {str(Night(*row)) for row in stale.iter_rows()}
        done: list[Night] = []
        for batch in batches:
            done += [night for night in batch if str(night) in finished]
            if any(str(night) not in finished for night in batch):
                break
        self._path.write_text("".join(f"{night}\n" for night in done), encoding="utf-8")
        return done

    def add(self, night: Night) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(f"{night}\n")

    def close(self) -> None:
        self._path.unlink(missing_ok=True)

    def _named_path(self) -> Path:
        with open_warehouse(self._workspace) as connection:
            logs = query(connection, "SELECT file_id, loaded_at FROM log_files ORDER BY ALL").rows()
        # By time of change, not by contents: an edit that is undone may have reached some nights.
        files = [(path, path.stat().st_mtime_ns, path.stat().st_size) for path in self._inputs()]
        digest = hashlib.sha256(repr((self._nights, logs, files)).encode()).hexdigest()
        return self._workspace.state_dir("backfills") / digest[:32]

    def _inputs(self) -> list[Path]:
        """The workspace's own settings and tables, and any file that a setting names."""
        root = self._workspace.root
        paths = {path for path in root.iterdir() if path.suffix.lower() in _INPUT_SUFFIXES}
        for scenario in {night.scenario for night in self._nights}:
            for text in _texts(load_settings(self._workspace, scenario).model_dump(mode="json")):
                with suppress(OSError, ValueError, RuntimeError):
                    if (path := root / Path(text).expanduser()).is_file():
                        paths.add(path)
        return sorted(path for path in paths if path.is_file())


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
