"""Every declared table, in the order data flows."""

from assets.activity import tables as activity
from assets.clients import tables as clients
from assets.logs import tables as logs
from assets.pairings import tables as pairings
from assets.plans import tables as plans
from assets.results import tables as results
from assets.roads import tables as roads
from assets.sizing import tables as sizing

TABLES = tuple(
    table
    for stage in (logs, activity, clients, roads, pairings, plans, results, sizing)
    for table in stage.TABLES
)
