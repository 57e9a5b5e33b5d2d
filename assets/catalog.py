"""Every declared table, in the order data flows."""

from pathlib import Path

from assets.activity import tables as activity
from assets.base.workspace import Workspace
from assets.batteries import tables as batteries
from assets.business import tables as business
from assets.clients import tables as clients
from assets.deliveries import tables as deliveries
from assets.forecast import tables as forecast
from assets.learning import tables as learning
from assets.logs import tables as logs
from assets.outlook import tables as outlook
from assets.pairings import tables as pairings
from assets.publication import tables as publication
from assets.replans import tables as replans
from assets.results import tables as results
from assets.roads import tables as roads
from assets.sites import tables as sites
from assets.sizing import tables as sizing
from assets.weather import tables as weather
from assets.yard import tables as yard

TABLES = tuple(
    table
    for stage in (
        logs,
        activity,
        deliveries,
        batteries,
        weather,
        forecast,
        learning,
        sites,
        clients,
        roads,
        pairings,
        yard,
        results,
        outlook,
        replans,
        sizing,
        business,
        publication,
    )
    for table in stage.TABLES
)


def workspace_at(root: Path) -> Workspace:
    """The workspace in that folder, which need not exist yet."""
    return Workspace(root, TABLES)
