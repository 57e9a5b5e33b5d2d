"""`nightcharge pull`: fetch what is new from the feeds, and load it."""

import argparse

from nightcharge_common.errors import InputError


def run(args: argparse.Namespace) -> int:
    raise InputError("feeds cannot be pulled yet")
