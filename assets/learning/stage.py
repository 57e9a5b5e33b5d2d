"""The stage that learns from the sessions. It also reads the earlier nights' accepted plans."""

from assets.activity.tables import ACTIVITY
from assets.base.stage import NightRun, Outputs, Stage
from assets.deliveries.tables import DELIVERIES
from assets.learning.build import learn
from assets.learning.tables import LEARNED
from assets.weather.tables import WEATHER


def learn_figures(run: NightRun, made: Outputs) -> Outputs:
    logs = run.workspace, run.settings, run.seen, made[ACTIVITY]
    return {LEARNED: run.once(learn, *logs, made[DELIVERIES], made[WEATHER])}


STAGE = Stage("learning", learn_figures, reads=(ACTIVITY, DELIVERIES, WEATHER), writes=(LEARNED,))
