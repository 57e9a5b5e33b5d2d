"""Keeping each machine to one sensor for each signal, from pull to pull.

Two hour meters on one machine differ. The reader keeps the better within a file, but a quarter of
an hour may hold only the worse.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any


def overruled(
    cursor: dict[str, Any], rankings: Sequence[Sequence[str]], heard: Iterable[tuple[str, str]]
) -> dict[str, list[str]]:
    """For each machine, those of a page's sensors for which it has ever shown a better one.

    A ranking lists one signal's sensors, most trusted first. `heard` pairs machines and sensors.
    """
    pairs = sorted(set(heard))
    known = cursor.setdefault("sensors", {})
    better = {name: ranking[:rank] for ranking in rankings for rank, name in enumerate(ranking)}
    for machine, sensor in pairs:
        if sensor in better and sensor not in known.setdefault(machine, []):
            known[machine].append(sensor)
    ignored = defaultdict(list)
    for machine, sensor in pairs:
        if any(other in known[machine] for other in better.get(sensor, ())):
            ignored[machine].append(sensor)
    return dict(ignored)
