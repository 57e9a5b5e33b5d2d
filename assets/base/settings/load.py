"""Reading `nightcharge.toml`, applying a what-if, and explaining mistakes."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from assets.base.night import DAILY, PEAK, TYPICAL
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from nightcharge_common.errors import InputError
from nightcharge_common.text import read_text

MAX_SETTINGS_BYTES = 8 * 2**20
PAPER_SCENARIOS = (DAILY, PEAK, TYPICAL)
_SECRET_KEYS = ("url", "key", "token", "password")
# The starter file's blanks for numbers, in a line that is no longer a comment.
_UNFILLED = re.compile(r"^[^#\n]*?= (LATITUDE|LONGITUDE)\b", re.MULTILINE)


def load_settings(workspace: Workspace, scenario: str = DAILY) -> Settings:
    """The settings as `scenario` sees them. Every what-if is validated, used or not."""
    path = workspace.settings_file
    if not path.exists():
        raise InputError(f"{path}: not found. Run `nightcharge init` there, or pass --workspace.")
    text = read_text(path, MAX_SETTINGS_BYTES)
    try:
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if blank := _UNFILLED.search(text):
            raise InputError(f"{path}: put your station's own figure for {blank[1]}") from None
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: values are nested too deeply") from None
    if given.keys() <= Settings.model_fields.keys() - {"regions"}:
        raise InputError(
            f"{path}: has no region yet. Fill in the lines from [[regions]] on, with its name, "
            "timezone and stations. The manual's docs/your-data.md has an example."
        )
    base = _validated(given, str(path))
    by_name = dict.fromkeys(PAPER_SCENARIOS, base)
    for name, overrides in base.scenarios.items():
        source = f"{path}: [scenarios.{name}]"
        if name.casefold() in PAPER_SCENARIOS:
            raise InputError(f"{source}: that name is built in; choose another")
        by_name[name] = _validated(_overridden(given, overrides, source), source)
    if scenario not in by_name:
        raise InputError(
            f"{path}: no scenario is named {scenario!r}; there are {', '.join(by_name)}"
        )
    return by_name[scenario]


def _overridden(given: dict[str, Any], overrides: dict[str, Any], source: str) -> dict[str, Any]:
    """Tables merge key by key and lists are replaced. `regions.NAME` reaches one region."""
    if fixed := overrides.keys() & {"scenarios", "operations"}:
        raise InputError(f"{source}: a what-if cannot change {min(fixed)}")
    by_region = overrides.get("regions", {})
    names = [region["name"] for region in given["regions"]]
    if not isinstance(by_region, dict) or not by_region.keys() <= set(names):
        raise InputError(f"{source}: write regions.NAME.key, with one of {', '.join(names)}")
    regions = [_merged(region, by_region.get(region["name"], {})) for region in given["regions"]]
    merged: dict[str, Any] = _merged(given, {**overrides, "regions": regions})
    return merged


def _merged(base: Any, override: Any) -> Any:
    if not isinstance(base, dict) or not isinstance(override, dict):
        return override
    # An owned fleet is one value, since merging two would own both. So is a tariff.
    return base | {
        key: value if key in ("owned", "tariff") else _merged(base.get(key), value)
        for key, value in override.items()
    }


def _validated(given: dict[str, Any], source: str) -> Settings:
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        raise InputError(f"{source}: {_explain(first)}") from None


def _explain(detail: ErrorDetails) -> str:
    # Pydantic appends the name of a union's member, which is no key of the file.
    location = [p for p in detail["loc"] if isinstance(p, int) or p.isidentifier() or " " in p]
    place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in location)[1:]
    if detail["type"] == "extra_forbidden":
        place = ".".join(map(str, detail["loc"])) if location != list(detail["loc"]) else place
        return f"unknown key {place}; {_suggestion(detail['loc'])}"
    if detail["type"] == "missing":
        return f"{place} is required"
    message = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
    value = detail["input"]
    hidden = isinstance(value, dict | list) or place.endswith(_SECRET_KEYS) or "notify" in location
    shown = "" if hidden else f" = {value!r:.80}"
    return f"{place}{shown}: {message}" if place else message


def _suggestion(location: Sequence[int | str]) -> str:
    parent = tuple(part for part in location[:-1] if isinstance(part, str))
    key = str(location[-1]).lower()
    paths = list(_key_paths(Settings))
    siblings = [path[-1] for path in paths if path[:-1] == parent]
    elsewhere = [path for path in paths if path[-1] == key and path[:-1] != parent]
    if elsewhere and not get_close_matches(key, siblings, cutoff=0.8):
        return f"did you mean {'.'.join(elsewhere[0])}?"
    if near := get_close_matches(key, siblings, n=1, cutoff=0.5):
        return f"did you mean {near[0]}?"
    return f"the keys there are {', '.join(siblings)}"


def _key_paths(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        yield (name,)
        if section := section_in(field.annotation):
            yield from ((name, *path) for path in _key_paths(section))


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The section that a field holds, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)
