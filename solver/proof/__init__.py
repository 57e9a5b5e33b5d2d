"""Lower bounds on the whole problem, and the better plans that turn up on the way.

`quick` is a closed form for any size, `exhaustive` tries every route of a small instance, `slots`
is the paper's MILP, and `tree` is branch and price over `master`, `networks` and `labels`.
"""
