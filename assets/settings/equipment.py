"""`[demand]` and `[equipment]`: each machine's electric equivalent, and how much it needs."""

from assets.settings.base import Section


class Demand(Section):
    pass


class Equipment(Section):
    pass
