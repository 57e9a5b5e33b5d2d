"""Sizing under a rule that gives each night the same clients whatever the fleet."""

from collections.abc import Callable

from assets.sizing.answer import Answer
from assets.sizing.nights import Nights
from solver.sizing.choose import choose_fleet
from solver.sizing.replay import Replay, Step
from solver.sizing.season import Appraisal


def size_for_fixed_demand(nights: Nights, announce: Callable[[str], None]) -> Answer:
    """The cheapest fleet that meets the coverage. Lost work is worked out after the choice."""
    settings = nights.settings
    instances = nights.instances
    choice = choose_fleet(
        instances,
        nights.design_days(),
        settings.sizing.coverage,
        settings.sizing.time_limit_s,
        backend=settings.solver.backend,
        seed=settings.solver.seed,
        announce=announce,
    )

    def carried_out(appraisal: Appraisal) -> Replay:
        charges = nights.opening.charges
        steps = []
        each_night = zip(instances, nights.days, appraisal.plans, appraisal.out, strict=True)
        for instance, day, plan, out in each_night:
            aftermath = day.carry_out(charges, plan)
            charges = aftermath.charges
            clients = instance.clients
            needed_kwh = sum(client.energy_kwh for client in clients)
            steps.append(Step(plan, out, len(clients), needed_kwh, len(plan.unserved), aftermath))
        return Replay(appraisal.fleet, appraisal.capex_usd_per_day, tuple(steps))

    chosen = carried_out(choice.chosen)
    return Answer(
        chosen=chosen,
        replays=list(map(carried_out, choice.appraisals)),
        by_rule=choice.by_rule,
        outages={base: carried_out(others) for base, others in choice.outages.items()},
        weights=nights.weights([step.plan for step in chosen.steps]),
        fleets_tried=choice.fleets_tried,
        wanted_coverage=settings.sizing.coverage,
        meets_coverage=choice.meets_coverage,
        is_proven=choice.is_proven,
        lower_bound_usd=choice.lower_bound_usd,
        gap=choice.gap,
    )
