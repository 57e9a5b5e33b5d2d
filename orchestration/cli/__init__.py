"""The `nightcharge` command. A subcommand is a module, imported only when it is named."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

__all__ = ["main"]

_COMMANDS = {
    "demo": "make a workspace of synthetic logs, and plan a night in two regions",
    "init": "write a commented nightcharge.toml",
    "ingest": "load log files, or whatever is new in inbox/",
    "unload": "take a log file's rows out again",
    "plan": "plan one night or a range of nights, and publish the results",
    "serve": "run Dagster's web UI, the nightly schedule and the inbox sensor",
    "size": "choose the fleet to own for a period",
    "compare": "compare a what-if scenario with the daily plans",
    "export": "write result tables as CSV, xlsx, Parquet or GeoJSON",
    "query": "run SQL on the result tables",
    "solve": "solve an instance file",
    "check": "check and price a plan file",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command. Returns 0 on success, 2 for bad input or settings, and 1 otherwise."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = _parser(named=words[0] if words else "")
    args = parser.parse_args(words or ["--help"])

    from assets.processes import collect_less_often
    from solver.errors import InputError

    collect_less_often()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # An ASCII terminal must not fail a run over a machine's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return int(import_module(f"{__name__}.{args.command}").run(args))
    except InputError as error:
        return _fail(error, 2)
    except BrokenPipeError:
        # The reader left, as `head` does. Without this, Python complains again while exiting.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return _fail("interrupted", 1)
    except Exception as error:
        if os.environ.get("NIGHTCHARGE_DEBUG"):
            raise
        if isinstance(error, OSError):
            return _fail(error, 1)
        return _fail(f"{type(error).__name__}: {error} (NIGHTCHARGE_DEBUG=1 shows where)", 1)


def _fail(cause: object, code: int) -> int:
    print(f"nightcharge: {cause}", file=sys.stderr)
    return code


class _Version(argparse.Action):
    """Looks the version up only when it is asked for, which keeps `--help` quick."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(version("nightcharge"))
        parser.exit()


def _parser(named: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="nightcharge",
        description="Plans mobile fast-charger trucks from the GPS logs of electric loaders.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == named:
            command.add_argument(
                "--workspace",
                type=lambda text: Path(text).expanduser().absolute(),
                default=None if name == "demo" else Path.cwd(),
                metavar="DIR",
                help=f"default: {'a new' if name == 'demo' else 'the current'} folder",
            )
            import_module(f"{__name__}.{name}").add_arguments(command)
    return parser
