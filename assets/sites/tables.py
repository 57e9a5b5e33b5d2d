"""The sites that `sites.csv` names, and the names that the others were given."""

from assets.base.tables import Column, Table


def _read(name: str, sql_type: str, comment: str, heading: str | None = None) -> Column:
    return Column(name, sql_type, comment, (f"sites_csv.{heading or name}",))


_SITE = _read("site", "VARCHAR", "The site's name.", "name")

SITES_CSV = Table(
    "sites_csv",
    "The optional file sites.csv in the workspace: a row per site, or per time that it is closed.",
    (
        Column("name", "VARCHAR", "The site's name."),
        Column("lat", "DOUBLE", "Latitude of its centre."),
        Column("lon", "DOUBLE", "Longitude of its centre."),
        Column("radius_mi", "DOUBLE", "How far it reaches."),
        Column("closed_from", "VARCHAR", "The local time at which it closes each day."),
        Column("closed_to", "VARCHAR", "The local time at which it opens again."),
        Column("setup_min", "DOUBLE", "Time to park there."),
        Column("trucks", "VARCHAR", "The truck types that fit."),
        Column("note", "VARCHAR", "What its drivers are told."),
    ),
)
"""Describes the Dagster asset. It is no table of the warehouse."""

SITES = Table(
    "sites",
    "One row per site of sites.csv, as that file stood when the plan was made.",
    (
        _SITE,
        _read("lat", "DOUBLE", "Latitude of its centre."),
        _read("lon", "DOUBLE", "Longitude of its centre."),
        _read("radius_mi", "DOUBLE", "A machine this near the centre is at the site."),
        _read("setup_min", "DOUBLE", "Time to park there; null if it is the usual."),
        _read("trucks", "VARCHAR", "The truck types that fit, as a JSON list; null if all do."),
        _read("note", "VARCHAR", "What its drivers are told."),
    ),
    nightly=True,
    published=True,
    order_by=("site",),
)

CLOSURES = Table(
    "closures",
    "One row per stretch of the night in which a site is closed. No part of a stop lies in it.",
    (
        _SITE,
        _read("start_at", "TIMESTAMPTZ", "When it closes.", "closed_from"),
        _read("end_at", "TIMESTAMPTZ", "When it opens again.", "closed_to"),
    ),
    nightly=True,
    published=True,
    order_by=("site", "start_at"),
)

SITE_NOTES = Table(
    "site_notes",
    "One row per warning about sites.csv, such as a column that was not read.",
    (Column("note", "VARCHAR", "The warning."),),
    nightly=True,
)

CLIENT_SITES = Table(
    "client_sites",
    "One row per candidate: the site at which it stands.",
    (
        Column("client_id", "VARCHAR", "The machine.", ("candidates.client_id",)),
        Column(
            "site",
            "VARCHAR",
            "Its name in sites.csv, or else a generated one that stays the same on every night.",
            ("sites.site", "candidates.lat", "candidates.lon"),
        ),
    ),
    nightly=True,
    order_by=("client_id",),
)

SPOTS = Table(
    "spots",
    "One row per machine and place outside sites.csv at which it was a candidate. Rows are only "
    "ever added, which is what keeps generated names the same.",
    (
        Column("number", "INTEGER", "The order in which they were added, from 1."),
        Column("equipment_id", "VARCHAR", "The machine."),
        Column("lat", "DOUBLE", "Its latitude when it was first there."),
        Column("lon", "DOUBLE", "That longitude."),
        Column("site", "VARCHAR", "The name that the place was given."),
    ),
)

RULE_TABLES = (SITES, CLOSURES)
TABLES = (*RULE_TABLES, SITE_NOTES, CLIENT_SITES, SPOTS)
