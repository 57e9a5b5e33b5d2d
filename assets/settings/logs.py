"""`[logs]`: reading log files, and telling work from rest."""

from assets.settings.activity import ActivityRules


class Logs(ActivityRules):
    pass
