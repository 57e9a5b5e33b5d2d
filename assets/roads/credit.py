"""Saying where distances come from, as the data's licences require."""

from collections.abc import Iterable

_CREDITS = {
    "openrouteservice": "© openrouteservice.org by HeiGIT | Map data © OpenStreetMap contributors",
    "osm": "Routed by Valhalla | Map data © OpenStreetMap contributors",
    "estimate": "an estimate from straight lines, not road data",
}


def credit(sources: Iterable[str]) -> str:
    """What these sources of distances are, with the attribution that each requires."""
    used = set(sources)
    return "; in part ".join(text for source, text in _CREDITS.items() if source in used)
