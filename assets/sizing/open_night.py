"""A night whose clients are still open: they follow from the batteries and from the fleet."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.batteries.build import Ledger
from assets.clients.by_charge import ChargeRule
from assets.clients.needs import ScenarioRules
from assets.clients.overnight import Overnight
from assets.clients.overrides import night_overrides
from assets.machines.roster import Roster
from assets.machines.territory import home_region
from solver import Instance
from solver.model.instance import Client
from solver.sizing.replay import Charges


class OpenNight:
    """Holds what no fleet changes, so that a night can be posed again without the warehouse."""

    def __init__(
        self,
        workspace: Workspace,
        settings: Settings,
        night: Night,
        roster: Roster,
        ledger: Ledger,
        everyone: Instance,
    ) -> None:
        """`everyone` has each machine that could be a client, and the roads between them."""
        rules = ScenarioRules(settings, night)
        overrides = night_overrides(workspace, rules, roster)
        members = [
            machine
            for _, machine in sorted(roster.machines.items())
            if home_region(settings, machine.shared_site or machine.site) == night.region
        ]
        self._night = night
        self._everyone = everyone
        self._machines = roster.machines
        self._horizon = rules.horizon
        self._overnight = Overnight(
            settings, rules.horizon, rules.zone, members, overrides.ready_at
        )
        ids = {client.id for client in everyone.clients}
        rows = ledger.batteries.iter_rows(named=True)
        self._rows = {row["equipment_id"]: row for row in rows if row["equipment_id"] in ids}

    def posed(self, owner: Settings, charges: Charges) -> tuple[Instance, dict[str, float]]:
        """The instance, with every truck on offer, and the work that each due charge saves.

        The fleet that `owner` owns limits the charges. A machine not in `charges` is full.
        """
        rule = ChargeRule(ScenarioRules(owner, self._night), self._overnight)
        columns = rule.columns(
            {
                name: rule.verdict(
                    self._machines[name],
                    row | {"charge_kwh": charges.get(name, row["battery_kwh"])},
                )
                for name, row in self._rows.items()
            }
        )
        everyone = self._everyone
        clients = dict[int, Client]()
        for node, client in enumerate(everyone.clients, 1):
            if client.id not in columns:
                # It has no ledger, and is here because the dispatcher asked for it.
                clients[node] = client
            elif "reason" not in columns[client.id]:
                clients[node] = self._client(client, columns[client.id])
        nodes = [0, *clients, *range(len(everyone.clients) + 1, len(everyone.travel_h))]
        cells = np.ix_(nodes, nodes)
        instance = replace(
            everyone,
            clients=tuple(clients.values()),
            distance_mi=everyone.distance_mi[cells],
            travel_h=everyone.travel_h[cells],
        )
        saved_kwh = {n: c["work_saved_kwh"] for n, c in columns.items() if "work_saved_kwh" in c}
        return instance, saved_kwh

    def _client(self, client: Client, row: Mapping[str, Any]) -> Client:
        opens_h, closes_h = (self._horizon.hours(row[f"window_{e}_at"]) for e in ("start", "end"))
        return replace(
            client,
            energy_kwh=row["energy_kwh"],
            window_h=(opens_h, closes_h),
            skip_usd=row.get("skip_usd"),
        )
