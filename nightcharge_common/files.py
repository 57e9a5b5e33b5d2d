"""Replacing a file in one step, so that a reader or a crash never meets half of it."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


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
