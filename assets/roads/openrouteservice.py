"""OpenRouteService, hosted or self-hosted, through its own client."""

# The client cannot be imported before this is.
import importlib.metadata  # noqa: F401
import os
import re
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import openrouteservice
import requests

from assets.base.settings.roads import HOSTED_URL, Roads
from assets.roads.errors import Cause, Refused, RoadServiceError
from assets.roads.ors_answers import read_block, read_shapes
from assets.roads.provider import Block, Point
from assets.roads.truck import TruckSize
from nightcharge_common.errors import InputError

KEY_VARIABLE = "ORS_API_KEY"

Answer = TypeVar("Answer")

# In units of `retry_wait_s`. By default the second list outlasts the limit on requests a minute.
_WAITS = (1, 2, 4)
_RATE_LIMIT_WAITS = (1, 4, 20, 40)
_LONGEST_WAIT_S = 65
_INTERNAL_ERROR_WAITS = (1, 2)
# Codes from 6000 are the matrix endpoint's, and those from 2000 the directions endpoint's.
_CAUSES: dict[int | None, Cause] = {
    **dict.fromkeys((6010, 2009, 2010, 2013, 2014, 2015, 2016), "off_map"),
    **dict.fromkeys((6004, 6020, 2004, 2017), "too_large"),
    **dict.fromkeys((6099, 2099), "internal"),
}
# The codes for this differ by endpoint and version, and also stand for other faults.
_NO_PROFILE = re.compile("appropriate routing profile|'profile' has incorrect value")
_ODD_ANSWERS = (
    openrouteservice.exceptions.HTTPError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
)


class _NotOk(Exception):
    def __init__(self, response: requests.Response) -> None:
        self.response = response


def _screen(response: requests.Response, **_: Any) -> None:
    """The client's own retries cover few failures and cannot be bounded, so none reaches them."""
    response.headers.setdefault("Content-Type", "application/json")
    if response.status_code != 200:
        raise _NotOk(response)


class OpenRouteService:
    def __init__(self, roads: Roads) -> None:
        self._roads = roads
        self._url = roads.base_url.rstrip("/").removesuffix("/v2")
        self._truck = TruckSize.of(roads)
        self.cache_key = f"openrouteservice {roads.profile} {self._url} {self._truck.cache_key}"
        self.former_key: str | None = f"openrouteservice {roads.profile} {self._url}"
        self._internal_errors_last = False
        self._key = os.environ.get(KEY_VARIABLE, "").strip() or None

    def block(self, sources: Sequence[Point], goals: Sequence[Point]) -> Block:
        points = list(dict.fromkeys([*sources, *goals]))
        # The service wants two locations, even to be asked about one.
        locations = points if len(points) > 1 else points * 2

        def ask(client: Any) -> Block:
            answer = client.distance_matrix(
                [[lon, lat] for lat, lon in locations],
                profile=self._roads.profile,
                sources=[points.index(point) for point in sources],
                destinations=[points.index(point) for point in goals],
                metrics=["distance", "duration"],
                ors_path="",
            )
            return read_block(answer, sources, goals)

        return self._patiently(ask)

    def shapes(self, stops: Sequence[Point]) -> list[list[Point]]:
        def ask(client: Any) -> list[list[Point]]:
            answer = client.directions(
                [[lon, lat] for lat, lon in stops],
                profile=self._roads.profile,
                format="geojson",
                instructions=False,
                radiuses=[2000] * len(stops),
                options=self._directions_options(),
                ors_path="",
            )
            return read_shapes(answer, stops)

        return self._patiently(ask)

    def _directions_options(self) -> dict[str, Any] | None:
        """The matrix endpoint applies none of these. Restrictions need `vehicle_type` to work."""
        if self._roads.profile != "driving-hgv":
            return None
        restrictions = {
            "weight": self._truck.weight_t,
            "axleload": self._truck.axle_load_t,
            "height": self._truck.height_m,
            "width": self._truck.width_m,
            "length": self._truck.length_m,
        }
        return {"vehicle_type": "hgv", "profile_params": {"restrictions": restrictions}}

    def _patiently(self, ask: Callable[[Any], Answer]) -> Answer:
        """Messages name the kind of fault, never its text, which might repeat the key."""
        client = self._client()
        waits = iter(_WAITS)
        rate_waits = iter(_RATE_LIMIT_WAITS)
        # An internal error that has outlasted the waits once comes from a point, not from load.
        internal_waits = iter(() if self._internal_errors_last else _INTERNAL_ERROR_WAITS)
        while True:
            wait_s = 0.0
            schedule = waits
            try:
                return ask(client)
            except _NotOk as not_ok:
                status = not_ok.response.status_code
                self._raise_if_final(not_ok.response)
                cause = f"it answers HTTP {status}" + " (too many requests)" * (status == 429)
                asked_s = not_ok.response.headers.get("Retry-After", "")
                wait_s = float(asked_s) if asked_s.isdecimal() else 0.0
                schedule = rate_waits if status == 429 else waits
                if _CAUSES.get(code := _error_code(not_ok.response)) == "internal":
                    cause = f"it answers HTTP {status}, error {code}"
                    schedule = internal_waits
            except (openrouteservice.exceptions.Timeout, requests.Timeout):
                cause = f"it timed out after {self._roads.timeout_s:g} s"
            except requests.ConnectionError:
                cause = "it cannot be reached"
            except (requests.RequestException, *_ODD_ANSWERS):
                cause = "its answer cannot be read"
            if (units := next(schedule, None)) is None:
                message = f"OpenRouteService at {self._url} failed: {cause}"
                if schedule is internal_waits:
                    self._internal_errors_last = True
                    raise Refused(message, "internal")
                raise RoadServiceError(message)
            time.sleep(min(_LONGEST_WAIT_S, max(wait_s, units * self._roads.retry_wait_s)))

    def _client(self) -> Any:
        if self._key is None and self._url == HOSTED_URL:
            raise InputError(f"OpenRouteService needs a key: set {KEY_VARIABLE}, or roads.base_url")
        if self._key and not (self._key.isascii() and self._key.isprintable()):
            raise InputError(f"{KEY_VARIABLE} holds characters that no key has")
        options = {"hooks": {"response": _screen}, "allow_redirects": False}
        return openrouteservice.Client(
            self._key, self._url, self._roads.timeout_s, requests_kwargs=options
        )

    def _raise_if_final(self, response: requests.Response) -> None:
        status = response.status_code
        code = _error_code(response)
        name = f"OpenRouteService at {self._url}"
        if status == 403 and "quota" in response.text.lower():
            raise RoadServiceError(
                f"{name} says that the key's daily quota is spent", passing=False
            )
        if status in (401, 403):
            raise InputError(
                f"{name} refused the key (HTTP {status}). Check {KEY_VARIABLE}; if it is right, "
                "its daily quota is spent."
            )
        if _NO_PROFILE.search(response.text):
            profile = self._roads.profile
            raise RoadServiceError(
                f"{name} has no profile {profile}; start it with ors.engine.profiles.{profile}"
                ".enabled=true, or set roads.profile to one that it has",
                passing=False,
            )
        cause = "too_large" if status == 413 else _CAUSES.get(code)
        if cause == "internal":
            return
        if cause:
            raise Refused(f"{name} answered error {code or status}", cause)
        if status < 500 and status not in (408, 429):
            raise RoadServiceError(
                f"{name} answers HTTP {status}{f', error {code}' if code else ''}; check "
                "roads.base_url and roads.profile",
                passing=False,
            )


def _error_code(response: requests.Response) -> int | None:
    try:
        return int(response.json()["error"]["code"])
    except (ValueError, LookupError, TypeError):
        return None
