"""The top-level fields of the two documents that the solve step takes and gives."""

from assets.base.tables import Column, Table

_CLIENT_FIELDS = ("client_id", "lat", "lon", "energy_kwh", "max_power_kw")

INSTANCE = Table(
    "instance",
    "The night's problem, as in instance.json: one row per machine that some truck suits.",
    (
        Column(
            "clients",
            "JSON",
            "Each machine's site, demand and window.",
            (
                *(f"candidates.{name}" for name in _CLIENT_FIELDS),
                *("candidates.window_start_at", "candidates.window_end_at", "pairings.feasible"),
            ),
        ),
        Column("vehicle_types", "JSON", "The trucks on offer, from the settings."),
        Column("depot", "JSON", "The main depot, from the settings."),
        Column("other_depots", "JSON", "The other stations where trucks are based or refill."),
        Column("costs", "JSON", "The prices, from the settings."),
        Column("distance_mi", "JSON", "Directed distances.", ("matrix.distance_mi",)),
        Column("travel_h", "JSON", "Directed driving times.", ("matrix.travel_h", "learned.value")),
        Column("efficiency", "DOUBLE", "The share of energy not lost.", ("learned.value",)),
    ),
)

_PROBLEM = tuple(f"instance.{column.name}" for column in INSTANCE.columns)

PLAN = Table(
    "plan",
    "The solver's answer, as in plan.json: one row per route. Its step never opens the warehouse.",
    (
        Column("status", "VARCHAR", "optimal, feasible or partial.", _PROBLEM),
        Column("routes", "JSON", "Each truck's stops and times.", _PROBLEM),
        Column("unserved", "JSON", "Who is left out, and why.", _PROBLEM),
        Column("skipped", "JSON", "The optional machines passed over.", _PROBLEM),
        Column("costs", "JSON", "The checker's breakdown.", _PROBLEM),
        Column("objective_usd", "DOUBLE", "Cost without electricity.", _PROBLEM),
        Column("lower_bound_usd", "DOUBLE", "A proven bound on the objective.", _PROBLEM),
        Column("gap", "DOUBLE", "Share of the objective above the bound.", _PROBLEM),
        Column("method", "VARCHAR", "The solver's method."),
        Column("backend", "VARCHAR", "The linear solver used."),
        Column("solve_s", "DOUBLE", "The solver's time."),
        Column("notes", "JSON", "The solver's remarks."),
    ),
)
