"""The problem and its rules in plain Python. docs/model.md states them.

- What is asked: `instance`, of `parts` and `places`; `instance_file` and `matrices` read it.
- What is answered: `plan`, read by `plan_file`. `tours` is a route's bare form inside the solver.
- What is allowed: `tasks` lists a route's work, `timetable` times it, `schedule` prices it by
  `prices`, and `checker` does so for a whole plan. `minimums` settles truck counts that cannot be
  met, `pairings` says who might serve whom, and `reasons` why not.
- What the proofs see: `relaxation`.
- `incumbent` keeps a solve's best plan and bound. `json_file` and `schema` serve both readers.
"""
