"""The stage that reads `sites.csv`, and turns its daily hours into instants of one night."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime, time
from functools import cache

from assets.base.night import first_and_last
from assets.base.settings.load import load_settings
from assets.base.stage import NightRun, Outputs, Stage
from assets.machines.habits import DAY
from assets.machines.territory import from_region_mi
from assets.sites.file import SiteList, read_sites
from assets.sites.tables import CLOSURES, SITE_NOTES, SITES


def read_site_rules(run: NightRun, _: Outputs) -> Outputs:
    return run.once(_site_tables, run)


def _site_tables(run: NightRun) -> Outputs:
    @cache
    def truck_types() -> list[str]:
        """A what-if may have other types than those that the file was written for."""
        types = (*load_settings(run.workspace).fleet.types, *run.settings.fleet.types)
        return list(dict.fromkeys(truck.name for truck in types))

    listed = read_sites(run.workspace.sites_file, truck_types, run.settings.logs.encoding)
    sites = sorted(listed.sites, key=lambda site: site.name)
    rows = []
    for site in sites:
        lat, lon = site.given["position"]
        row = {"site": site.name, "lat": lat, "lon": lon, "radius_mi": run.settings.logs.site_mi}
        row |= site.given | {"note": " ".join(site.notes) or None}
        if "trucks" in row:
            row["trucks"] = json.dumps(row["trucks"], ensure_ascii=False)
        rows.append(row)
    closures = (
        {"site": site.name, "start_at": start_at, "end_at": end_at}
        for site in sites
        for start_at, end_at in _closures(run, site.closed)
    )
    return {
        SITES: SITES.frame(rows),
        CLOSURES: CLOSURES.frame(closures),
        SITE_NOTES: SITE_NOTES.frame({"note": note} for note in _notes(run, listed)),
    }


def _closures(
    run: NightRun, closed: Sequence[tuple[time, time]]
) -> list[tuple[datetime, datetime]]:
    """Those that touch the horizon, joined where they meet. A repeated time counts as closed."""
    zone = run.region.zone
    horizon = run.horizon
    spans = (
        (
            first_and_last(day, closes, zone)[0],
            first_and_last(day + DAY * (opens <= closes), opens, zone)[1],
        )
        for day in (run.night.plan_date + n * DAY for n in (-1, 0, 1))
        for closes, opens in closed
    )
    joined = list[tuple[datetime, datetime]]()
    for start_at, end_at in sorted(spans):
        if joined and start_at <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end_at)
        elif start_at < end_at:
            joined.append((start_at, end_at))
    return [span for span in joined if span[0] < horizon.end_at and span[1] > horizon.start_at]


def _notes(run: NightRun, listed: SiteList) -> Iterator[str]:
    name = run.workspace.sites_file.name
    if listed.unused:
        yield f"{name}: these columns were not read: {', '.join(map(repr, listed.unused))}."
    strays = [
        f"{site.name!r} (line {site.line})"
        for site in listed.sites
        if all(
            from_region_mi(region, site.given["position"]) > region.radius_mi
            for region in run.settings.regions
        )
    ]
    if strays:
        more = f" and {len(strays) - 5} more" * (len(strays) > 5)
        yield f"{name}: check lat and lon, as no region holds {', '.join(strays[:5])}{more}."


STAGE = Stage("sites", read_site_rules, reads=(), writes=(SITES, CLOSURES, SITE_NOTES))
