"""Reading `sites.csv`, its hours through a change of the clocks, and the names of other sites."""

from datetime import date, datetime, time
from random import Random

import pytest

from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.stage import NightRun
from assets.sites.file import read_sites
from assets.sites.names import Spots
from assets.sites.rules import Sites
from assets.sites.stage import read_site_rules
from assets.sites.tables import CLOSURES, SITE_NOTES
from nightcharge_common.errors import InputError

HEADER = "name,lat,lon,radius_mi,closed_from,closed_to,setup_min,trucks,note\n"
MI = 1 / 69.09


def read(workspace, text):
    workspace.sites_file.write_text(text, encoding="utf-8")
    return read_sites(workspace.sites_file, lambda: ["Standard", "Medium", "High"]).sites


def rules(workspace, text, day=date(2024, 3, 1)):
    workspace.sites_file.write_text(text, encoding="utf-8")
    night = Night("los_angeles", day)
    return read_site_rules(NightRun(workspace, load_settings(workspace), night), {})


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}Elm St,34.1,-118.2,0.2,22:00,05:00,15,Standard;Medium,Ring\n"
        "elm st,,,,12:00,13:00",
        "Our yards\n\n"
        "Site;Latitude;Longitude;Radius (ft);Closes;Opens;Parking (h);Truck types;Notes"
        "\n Elm  St ;34,1;118,2 W;1.056;10 PM;5:00:00 AM;0,25;medium / STANDARD;Ring\n"
        ";;;;noon;0,541667;;;\nTotal;136,2;-473,1;;;;;;",
    ],
    ids=["plain", "a spreadsheet's"],
)
def test_rows_of_one_name_are_one_site(workspace, text):
    [site] = read(workspace, text)
    assert (site.name, site.notes) == ("Elm St", ["Ring"])
    assert site.closed == [(time(22), time(5)), (time(12), time(13))]
    assert site.given == {
        "position": (34.1, -118.2),
        "radius_mi": pytest.approx(0.2),
        "setup_min": 15,
        "trucks": ["Standard", "Medium"],
    }


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,34.1,", "line 2 gives only one of lat and lon"),
        ("A,,,0.2", "line 2: 'A' has no lat and lon"),
        (",34.1,-118.2", "line 2 has no name"),
        ("A,-118.2,34.1", "line 2: lat is '-118.2'"),
        ("A,34.1,-118.2,,22:00", "only one of closed_from and closed_to"),
        ("A,34.1,-118.2,,dusk,5:00", "closed_from is 'dusk', but must be a time of day"),
        ("A,34.1,-118.2,,,,,Standrd", "trucks is 'Standrd', but must be some of Standard;Medium"),
        ("A,34.1,-118.2\nA,34.3,-118.2", "line 3: 'A' is on line 2 too, with another position"),
    ],
)
def test_a_bad_row_is_named(workspace, rows, message):
    with pytest.raises(InputError, match=f"sites.csv: .*{message}"):
        read(workspace, HEADER + rows)


def test_an_unread_column_and_a_lost_minus_sign_are_noted(workspace):
    notes = rules(workspace, "name,lat,lon,gate\nTotal,34.1,118.2,22:00")[SITE_NOTES]["note"]
    assert notes.to_list() == [
        "sites.csv: these columns were not read: 'gate'.",
        "sites.csv: check lat and lon, as no region holds 'Total' (line 2).",
    ]


@pytest.mark.parametrize(
    ("day", "hours", "closed"),
    [
        ("2024-03-09", ["22:00,05:00"], ["03-09 22:00-08", "03-10 05:00-07"]),
        ("2024-03-09", ["02:30,04:00"], ["03-10 03:00-07", "03-10 04:00-07"]),
        ("2024-03-09", ["02:10,02:50"], []),
        ("2024-11-02", ["22:00,01:30"], ["11-02 22:00-07", "11-03 01:30-08"]),
        ("2024-11-02", ["01:30,05:00"], ["11-03 01:30-07", "11-03 05:00-08"]),
        ("2024-06-01", ["22:00,24:00", "0:00,2:00"], ["06-01 22:00-07", "06-02 02:00-07"]),
        ("2024-06-01", ["00:00,24:00"], ["05-31 00:00-07", "06-03 00:00-07"]),
    ],
)
def test_closed_hours_are_local(workspace, day, hours, closed):
    text = HEADER + "".join(f"A,34.1,-118.2,,{pair}\n" for pair in hours)
    rows = rules(workspace, text, date.fromisoformat(day))[CLOSURES].rows()
    wanted = [datetime.fromisoformat(f"2024-{at}") for at in closed]
    assert [at for row in rows for at in row[1:]] == wanted


def test_a_site_within_another_wins(workspace):
    sites = Sites(rules(workspace, f"{HEADER}Port,34.1,-118.2,2\nPier,{34.1 + MI},-118.2,0.9"))
    names = [sites.at((34.1 + miles * MI, -118.2)).name for miles in (0, 0.2, 1.95, 2.1)]
    assert names == ["Port", "Pier", "Port", None]


@pytest.mark.parametrize("seed", range(5))
def test_a_generated_name_outlasts_scatter_and_any_order_of_nights(seed):
    """Machines stand at random along two miles, so many are at the edge of another's site."""
    random = Random(seed)
    homes = {f"M{n}": 34 + random.uniform(0, 2) * MI for n in range(30)}
    nights = [
        {m: (lat + random.uniform(-0.05, 0.05) * MI, -118) for m, lat in homes.items()}
        for _ in range(8)
    ]
    rows = []
    names = {machine: set() for machine in homes}
    for night in random.choices(nights, k=20):
        spots = Spots(rows, 0.25)
        for machine in random.sample(sorted(night), 20):
            names[machine].add(spots.site(machine, night[machine]))
        rows = spots.rows
    assert {len(own) for own in names.values()} == {1}
    assert 3 <= len(set().union(*names.values())) <= 9
    assert all(abs(homes[a] - homes[b]) < MI for a in homes for b in homes if names[a] == names[b])


def test_a_generated_name_is_the_geohash_of_its_place():
    spots = Spots([], 0.01)
    assert spots.site("A", (57.64911, 10.40744)) == "site-u4pruy"
    assert spots.site("B", (57.64911, 10.40644)).startswith("site-u4pruy")
    assert len({row["site"] for row in spots.rows}) == 2
