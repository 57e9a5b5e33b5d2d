"""What a sizing found, under whichever demand rule."""

from dataclasses import dataclass

from solver.sizing.fleets import Fleet
from solver.sizing.replay import Replay, Weights


@dataclass(frozen=True, kw_only=True)
class Answer:
    chosen: Replay
    replays: list[Replay]
    """Of every fleet that was solved on all nights."""
    by_rule: dict[str, Fleet]
    outages: dict[int, Replay]
    """By base, the chosen fleet with one truck fewer there."""
    weights: Weights
    fleets_tried: int
    wanted_coverage: float
    meets_coverage: bool
    is_proven: bool = False
    lower_bound_usd: float | None = None
    gap: float | None = None
