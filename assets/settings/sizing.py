"""`[sizing]`: choosing the fleet to own."""

from assets.settings.base import Section


class Sizing(Section):
    pass
