"""Why a machine is not charged, in the words that people are shown."""

_WORDS = {
    "outside_region": "outside the region",
    "no_position": "position unknown",
    "no_window": "never free in time",
    "no_road": "no road to it",
    "no_compatible_vehicle": "no truck suits it",
    "skipped": "skipped by an override",
}
# The solver knows only how many trucks of a type it may use, and not that they are all there are.
_SOLVERS_ADVICE = "Raise max_count for one of them."
_OWNERS_ADVICE = "Hire or borrow one and add it to the owned trucks, or charge it some other way."


def in_words(reason: str) -> str:
    """A code of `excluded.reason` or `doubts.cause`. Most need only their spaces."""
    return _WORDS.get(reason, reason.replace("_", " "))


def for_owned_fleet(detail: str) -> str:
    """The solver's sentence on an unserved machine, with advice that a fleet's owner can follow."""
    return detail.replace(_SOLVERS_ADVICE, _OWNERS_ADVICE)
