"""`[roads]`: where distances and times come from."""

from assets.settings.base import Section


class Roads(Section):
    pass
