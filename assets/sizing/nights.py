"""A period's instances, made in memory by the same stages as a nightly plan."""

from collections import Counter
from dataclasses import dataclass, field

from assets.activity.build import build_activity
from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.clients.build import build_clients
from assets.clients.feed import feed_health
from assets.pairings.build import build_pairings, compatible_ids, instance_of
from assets.results.machines import MISSED_REASONS
from assets.roads.build import build_matrix
from assets.roads.places import places
from solver import Instance


@dataclass
class Nights:
    workspace: Workspace
    settings: Settings
    silent: int = 0
    beyond_help: Counter[str] = field(default_factory=Counter)
    """Charges that no fleet could give, by reason."""
    road_sources: set[str] = field(default_factory=set)

    def instance(self, night: Night, *, is_counted: bool = True) -> Instance:
        workspace, settings = self.workspace, self.settings
        activity = build_activity(workspace, settings, night)
        candidates, set_aside, *_ = build_clients(workspace, settings, night, activity)
        roads = build_matrix(workspace, settings, places(settings.region(night.region), candidates))
        pairings = build_pairings(settings, night, candidates, roads.cells)
        instance = instance_of(settings, night, candidates, roads.cells, compatible_ids(pairings))
        if is_counted:
            self.silent += feed_health(workspace, settings, night, activity)["feed_silent"].item()
            self.road_sources.update(roads.cells["source"])
            self.beyond_help.update(
                reason for reason in set_aside["reason"] if reason in MISSED_REASONS
            )
            unsuited = pairings["client_id"].n_unique() - len(instance.clients)
            self.beyond_help += Counter(
                no_road=len(roads.unreachable), no_compatible_vehicle=unsuited
            )
        return instance

    def notes(self) -> list[str]:
        notes = []
        if self.silent:
            notes.append(
                f"{self.silent} night(s) have no logs at all, and count as needing no charge. "
                "If the feed was down, the fleet may be too small."
            )
        if self.beyond_help:
            reasons = ", ".join(
                f"{count} {reason}" for reason, count in self.beyond_help.most_common()
            )
            notes.append(
                f"Charges that no fleet could give do not count against coverage: {reasons}."
            )
        return notes
