"""The stage that turns a plan into tables, and the checks that they must pass to be accepted."""

from assets.base.quality.suite import Suite
from assets.base.stage import BlockingCheck, NightRun, Outputs, Stage
from assets.clients.tables import CANDIDATES, DOUBTS
from assets.plans.documents import INSTANCE, PLAN
from assets.results.build import SOURCES, build_results, dispatch_of
from assets.results.power import has_tariff, trucks_usd
from assets.results.route_tables import COSTS
from assets.results.suites import costs_suite, machines_suite
from assets.results.tables import CLIENTS, PLAN_TABLES
from assets.results.warnings import WARNING_CHECKS
from assets.sites.names import generated_names
from assets.sites.rules import Sites
from assets.sites.tables import CLIENT_SITES, RULE_TABLES
from solver.model.plan import CostBreakdown


def name_sites(run: NightRun, made: Outputs) -> Outputs:
    sites = Sites(made)
    places = made[CANDIDATES].select("client_id", "lat", "lon").rows()
    names = {machine: sites.at((lat, lon)).name for machine, lat, lon in places}
    unnamed = {machine: (lat, lon) for machine, lat, lon in places if names[machine] is None}
    names |= generated_names(run.workspace, unnamed, run.settings.logs.site_mi)
    return {CLIENT_SITES: CLIENT_SITES.frame({"client_id": m, "site": s} for m, s in names.items())}


def tabulate(run: NightRun, made: Outputs) -> Outputs:
    return build_results(run, made)


def check_machines(_: NightRun, made: Outputs) -> Suite:
    return machines_suite(made)


def check_costs(run: NightRun, made: Outputs) -> Suite:
    costs = made[PLAN].costs
    if run.start.trucks:
        costs = CostBreakdown.sum_of([costs, dispatch_of(run, made).done_costs])
    total_usd = costs.total_usd
    if has_tariff(made):
        # The solver only estimates the price of energy.
        total_usd += trucks_usd(made) - costs.energy_usd
    return costs_suite(made, vars(made[INSTANCE].instance.costs), total_usd)


# It follows the solve so that a sizing, which stops there, names nothing.
NAMING_STAGE = Stage("sites", name_sites, reads=(*RULE_TABLES, CANDIDATES), writes=(CLIENT_SITES,))
STAGE = Stage(
    "results",
    tabulate,
    reads=(*SOURCES, DOUBTS, INSTANCE, PLAN),
    writes=PLAN_TABLES,
    checks=(
        BlockingCheck(
            "machines_are_counted", CLIENTS, "Each is charged in full, or excluded.", check_machines
        ),
        BlockingCheck(
            "costs_reconcile", COSTS, "Costs agree with the other tables to the cent.", check_costs
        ),
    ),
    warnings=WARNING_CHECKS,
)
