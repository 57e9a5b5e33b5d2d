"""The ledger of each battery: what it holds, how that is known, and whether it will last."""
