"""What a solve reports while it runs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """The best plan's cost and the best bound so far. Each is None until there is one."""

    objective_usd: float | None
    lower_bound_usd: float | None
    gap: float | None
    elapsed_s: float
