"""Samsara: the stats feeds of vehicles and equipment, and their history from before the cursor."""

from datetime import UTC, datetime, timedelta
from typing import Any

from assets.feeds.folder import Folder
from assets.feeds.instruments import overruled
from assets.feeds.service import FeedError, Reply, Service
from assets.feeds.times import written

# A request takes at most three stats, and a cursor holds only for the stats that it came with.
_STREAMS = (
    ("vehicles", "gps,engineStates,evStateOfChargeMilliPercent"),
    ("vehicles", "obdEngineSeconds,syntheticEngineSeconds"),
    ("equipment", "gps,obdEngineStates,obdEngineSeconds"),
    ("equipment", "gatewayEngineStates,gatewayJ1939EngineSeconds,gatewayEngineSeconds"),
)
_RANKINGS = (
    ("obdEngineStates", "engineStates", "gatewayEngineStates"),
    (
        "obdEngineSeconds",
        "gatewayJ1939EngineSeconds",
        "engineSeconds",
        "gatewayEngineSeconds",
        "syntheticEngineSeconds",
    ),
)
# After a cursor has expired, history is read from this long before its last use. More finds
# readings that were uploaded later, and repeats more.
_OVERLAP = timedelta(days=1)


class _ForbiddenError(Exception):
    """The token may not read this kind of machine, or the account has none."""


def pull(service: Service, folder: Folder, since: datetime, now: datetime) -> None:
    streams = [_Stream(service, folder, *each) for each in _STREAMS]
    forbidden: dict[str, FeedError] = {}
    # Today's readings of every kind go before any history, in case time runs out.
    for is_past in (False, True):
        for stream in (stream for stream in streams if stream.machines not in forbidden):
            try:
                stream.read_history() if is_past else stream.follow(since, now)
            except _ForbiddenError as error:
                forbidden[stream.machines] = error.args[0]
    was_read = {stream.machines for stream in streams if stream.state}
    for machines, cause in forbidden.items():
        if machines in was_read or not was_read:
            raise cause
        folder.notes.append(f"the token may not read {machines}, so none were pulled")


class _Stream:
    def __init__(self, service: Service, folder: Folder, machines: str, stats: str) -> None:
        self._service = service
        self._folder = folder
        self._stats = stats
        self.machines = machines
        self.state: dict[str, Any] = folder.cursor.setdefault(f"{machines} {stats}", {})

    def follow(self, since: datetime, now: datetime) -> None:
        state = self.state
        may_restart = True
        asked: set[str | None] = set()
        while True:
            before = state.get("after")
            reply = self._get("feed", {"after": before})
            if reply.status == 400 and before and may_restart:
                # The cursor has expired, so the gap is read as history.
                state["after"] = None
                asked.clear()
                may_restart = False
                continue
            is_opening = not before and "gps" in self._stats
            after, has_more = self._keep(reply, is_opening=is_opening)
            if not before:
                self._owe_history(since)
            state["after"] = after or before
            if not has_more:
                state["followed_to"] = written(now)
                return
            asked.add(before)
            _require_progress(asked, after)

    def _owe_history(self, since: datetime) -> None:
        """With no cursor the feed gave only the latest values."""
        if owed := self.state.get("history"):
            start = owed["startTime"]
        elif followed_to := self.state.get("followed_to"):
            start = written(datetime.fromisoformat(followed_to) - _OVERLAP)
        else:
            start = written(since)
        end = datetime.now(UTC) + timedelta(seconds=1)
        self.state["history"] = {"startTime": start, "endTime": written(end)}

    def read_history(self) -> None:
        may_restart = True
        asked: set[str | None] = set()
        while owed := self.state.get("history"):
            reply = self._get("history", owed)
            if reply.status == 400 and owed.get("after") and may_restart:
                owed["after"] = None
                asked.clear()
                may_restart = False
                continue
            after, has_more = self._keep(reply)
            if has_more:
                asked.add(owed.get("after"))
                _require_progress(asked, after)
                owed["after"] = after
            else:
                del self.state["history"]

    def _get(self, endpoint: str, params: dict[str, str | None]) -> Reply:
        service = self._service
        reply = service.ask(
            "GET",
            f"{service.feed.url.rstrip('/')}/fleet/{self.machines}/stats/{endpoint}",
            params={"types": self._stats, **params},
            headers={"Authorization": f"Bearer {service.secret()}".encode()},
        )
        if reply.status in (401, 403):
            raise _ForbiddenError(service.rejected())
        if reply.status == 404:
            raise _ForbiddenError(service.refused(reply, f"the stats of {self.machines}"))
        return reply

    def _keep(self, reply: Reply, *, is_opening: bool = False) -> tuple[str | None, bool]:
        """Returns the page's cursor, and whether more follow, as they may after an empty page."""
        page = reply.json()
        paging = page.get("pagination") if isinstance(page, dict) else None
        if reply.status != 200 or not isinstance(paging, dict):
            raise self._service.refused(reply, f"the stats of {self.machines}")
        machines = page.get("data") or []
        heard = [
            (str(machine.get("id")), stat)
            for machine in machines
            for stat, readings in machine.items()
            if readings and isinstance(readings, list | dict) and stat != "externalIds"
        ]
        if heard or (is_opening and machines):
            ignore = overruled(self._folder.cursor, _RANKINGS, heard)
            self._folder.keep(page, ignore=ignore, lists_fleet=is_opening)
        return paging.get("endCursor"), bool(paging.get("hasNextPage"))


def _require_progress(asked: set[str | None], after: str | None) -> None:
    if not after or after in asked:
        raise FeedError("the service says that more pages follow, but gives no new cursor")
