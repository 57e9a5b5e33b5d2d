"""Raw logs into bouts of work, flatbed rides, and each machine's state at the cut-off.

Every signal is sometimes wrong, so each is first read alone and then weighed against the others:

- `fixes` decides which positions to believe, and `movement` and `shapes` when they show work;
- `engine` turns ignition states into times of running, and `trips` does so for trip segments;
- `charging` takes out the times at which the machine was awake only to charge;
- `meter` takes the hours from the hour meter, and their timing from the signals above;
- `work` puts them together, and `doubts` words their disagreements for the dispatcher;
- `whereabouts` says where the machine stands at the cut-off.

These work on one machine's `track` at a time. `build` feeds them the logs in pieces, and
`bouts` sums their verdicts into rows.
"""
