"""The bare form of a route that the search and the proofs exchange, and their tolerances."""

# An index into `Instance.bases`, which gives the vehicle type and its depot, then the nodes in
# visiting order. A depot's node among them is a recharge there. Its two ends are not listed.
# Only a truck under way may have no nodes: it drives straight home.
Tour = tuple[int, tuple[int, ...]]

# A limit in hours, kWh or gallons counts as kept when it is passed by no more than this.
TOLERANCE = 1e-6

# A break may be taken halfway along a drive that is longer than this.
LONG_DRIVE_H = 1.0

# A plan is optimal when its lower bound is within this share of its objective.
OPTIMAL_GAP = 1e-4

# Mixed-integer solves go further than that, so that rounding does not cost them the proof.
MIP_GAP = 1e-6
