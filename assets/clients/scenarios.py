"""Finding a period's day of highest use."""

from collections import Counter
from datetime import date

from assets.activity.build import build_activity
from assets.base.night import TYPICAL, Night
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.clients.needs import ScenarioRules
from assets.machines.machine import machines_of, main_site
from assets.machines.territory import from_region_mi, home_region


def peak_date(
    workspace: Workspace, settings: Settings, region: str, first: date, last: date
) -> date:
    """The day on which most of the region's machines worked; of those, the one of most hours."""
    period = Night(region, last, TYPICAL, first)
    rules = ScenarioRules(settings, period)
    area = settings.region(region)
    machines = Counter[date]()
    hours = dict.fromkeys(rules.worked_in, 0.0)
    for machine in machines_of(build_activity(workspace, settings, period)).values():
        for day, bouts in rules.use(machine).days.items():
            site = main_site(bouts, settings.logs.site_mi) or machine.site
            if (
                site
                and home_region(settings, site) == region
                and from_region_mi(area, site) <= area.radius_mi
            ):
                machines[day] += 1
                hours[day] += sum(bout.work_h for bout in bouts)
    return max(hours, key=lambda day: (machines[day], hours[day]))
