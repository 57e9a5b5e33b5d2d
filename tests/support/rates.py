"""A made-up rate in the format of the Utility Rate Database, with every part that is priced."""

import json

from assets.results.warnings import WARNING_CHECKS


def made_up_rate():
    winter = [0] * 16 + [1] * 5 + [0] * 3
    summer = [0] * 12 + [2] * 9 + [0] * 3
    weekdays = [list(summer if 5 <= month <= 8 else winter) for month in range(12)]

    def tiers(usd):
        return [{"rate": usd, "adj": 0.01, "max": 20_000, "unit": "kWh"}, {"rate": usd + 0.04}]

    return {
        "name": "Made-up rate",
        "energyratestructure": [tiers(0.1), tiers(0.3), tiers(0.45)],
        "energyweekdayschedule": weekdays,
        "energyweekendschedule": [[0] * 24 for _ in range(12)],
        "demandratestructure": [[{"rate": 0}], [{"rate": 4}], [{"rate": 9, "adj": 0.5}]],
        "demandweekdayschedule": [list(day) for day in weekdays],
        "demandweekendschedule": [[0] * 24 for _ in range(12)],
        "flatdemandstructure": [[{"rate": 3, "max": 100}, {"rate": 7}], [{"rate": 12}]],
        "flatdemandmonths": [0] * 6 + [1] * 2 + [0] * 4,
        "fixedchargefirstmeter": 120,
        "fixedchargeunits": "$/month",
    }


def write_rate(folder, rate):
    path = folder / "rate.json"
    path.write_text(json.dumps({"items": [rate]}))
    return path


def warning(tables, name):
    (check,) = (check for check in WARNING_CHECKS if check.name == name)
    return check.find(tables[check.table], None)
