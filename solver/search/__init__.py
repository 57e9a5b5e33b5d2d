"""Finding good plans: ruin and recreate under annealing, on the exact objective.

`state`, `spans`, `ruin`, `reshape`, `recreate`, `anneal` and `pool` are compiled. `episodes` runs
them, and `population` (one plan at a time) or `districts` (large instances) decides what to run.
"""
