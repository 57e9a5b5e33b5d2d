"""Names for the trucks' GPX files that every file system and link can carry."""

import re
from collections import Counter
from collections.abc import Sequence
from hashlib import sha256

ROUTE_FILES = "route-*.gpx"
"""Matches every name that `route_file_names` gives."""

# Longer names keep more of an id, but leave less of Windows' 260 characters for the folders.
_MAX_ID_CHARS = 40


def route_file_names(vehicle_ids: Sequence[str]) -> dict[str, str]:
    """By vehicle id. An id that had to be changed, or that differs from another only in case,
    gets a digest of itself, so that no two trucks share a file."""
    spellings = Counter(vehicle_id.lower() for vehicle_id in vehicle_ids)
    names = {}
    for vehicle_id in vehicle_ids:
        plain = re.sub(r"[^A-Za-z0-9_]+", "-", vehicle_id)[:_MAX_ID_CHARS].strip("-")
        if plain != vehicle_id or spellings[vehicle_id.lower()] > 1:
            plain += "." + sha256(vehicle_id.encode()).hexdigest()[:10]
        names[vehicle_id] = ROUTE_FILES.replace("*", plain)
    return names
