"""Pulling the feeds through the day."""

import dagster as dg

from assets.base.settings.model import Settings
from assets.base.workspace import Workspace


def feed_automation(workspace: Workspace, settings: Settings) -> dg.Definitions:
    """The sensor that polls the feeds, if there are any."""
    return dg.Definitions()
