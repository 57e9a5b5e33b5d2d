"""Stand-ins for Geotab, Samsara and an ISO 15143-3 service, written from their documentation.

Each serves `pings`, a list that tests may add to, in pages. `faults` maps a request's number to a
function that answers in its place, or returns None to let it through.
"""

import base64
import csv
import json
import threading
from collections import defaultdict
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, parse_qsl, quote, unquote, urlsplit
from xml.sax.saxutils import escape

from tests.support.workspaces import DATA

USER = "reader@example.com"
SECRET = "s3cret/Pass word+9"
NOW = datetime.now(UTC).replace(microsecond=0)


def ping(machine, hours_ago, lat=34.1, lon=-118.2, **signals):
    """Signals are `ignition`, `hours` and `soc`."""
    at = f"{NOW - timedelta(hours=hours_ago):%Y-%m-%dT%H:%M:%SZ}"
    return {"machine": machine, "at": at, "lat": lat, "lon": lon, **signals}


def planted_pings():
    """The planted log, but for the rows that no typed service could send."""
    pings = []
    with (DATA / "planted" / "inbox" / "pings.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            with suppress(ValueError, TypeError):
                datetime.fromisoformat(row["timestamp"])
                place = {"lat": float(row["lat"]), "lon": float(row["lon"])}
                state = {"ignition": row["ignition"] == "1"} if row["ignition"] else {}
                pings.append(
                    {"machine": row["equipment_id"], "at": row["timestamp"]} | place | state
                )
    return sorted((each for each in pings if each["machine"]), key=lambda each: each["at"])


def as_json(body, status=200, **headers):
    return status, {"Content-Type": "application/json", **headers}, json.dumps(body).encode()


def basic(user, secret):
    return "Basic " + base64.b64encode(f"{user}:{secret}".encode()).decode()


@contextmanager
def served(service):
    """Sets the service's `url`, on loopback."""

    class Handler(BaseHTTPRequestHandler):
        # Keeps the connection, and sends each reply in one piece.
        protocol_version = "HTTP/1.1"
        wbufsize = -1
        disable_nagle_algorithm = True

        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers, content = service(self.path, self.headers, body)
            with suppress(OSError):
                self.send_response(status)
                for name, value in (headers | {"Content-Length": len(content)}).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(content)
                self.wfile.flush()

        def do_POST(self):
            self.do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        service.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield service
        finally:
            server.shutdown()


class Service:
    kind = url = ""

    def __init__(self, pings=(), page_size=1000):
        self.pings = list(pings)
        self.page_size = page_size
        self.requests = []
        self.faults = {}
        self.numbers = {}
        self.readings_sent = 0
        self.token = "token-0123456789-0"

    def __call__(self, target, headers, body):
        self.requests.append((target, body))
        if (fault := self.faults.pop(len(self.requests), None)) and (reply := fault()):
            return reply
        parts = urlsplit(target)
        query = {key: ",".join(values) for key, values in parse_qs(parts.query).items()}
        return self.answer(parts.path, query, headers, body)

    def settings(self, name="yard", extra=""):
        return (
            f'[[logs.feeds]]\nname = "{name}"\nkind = "{self.kind}"\nurl = "{self.url}"\n{extra}\n'
        )

    def number(self, machine):
        return self.numbers.setdefault(machine, len(self.numbers) + 1)

    def expire(self):
        self.token += "0"

    def throttled(self, wait_s=0.01):
        return as_json({"message": "Exceeded rate limit."}, 429, **{"Retry-After": wait_s})


class Geotab(Service):
    kind = "geotab"
    path = "ThisServer"

    def answer(self, path, query, headers, body):
        if path != "/apiv1":
            return 404, {}, b""
        call = json.loads(body)
        params = call["params"]
        if call["method"] == "Authenticate":
            if (params["userName"], params["password"]) != (USER, SECRET):
                return self.error("InvalidUserException", f"Incorrect login {params}")
            credentials = {"database": "fleet", "sessionId": self.token, "userName": USER}
            return self.result({"credentials": credentials, "path": self.path})
        if params["credentials"]["sessionId"] != self.token:
            return self.error("InvalidUserException", "Invalid session")
        if (call["method"], params["typeName"]) == ("Get", "Device"):
            names = dict.fromkeys(each["machine"] for each in self.pings)
            return self.result([{"id": f"b{self.number(n):X}", "name": n} for n in names])
        return self.result(self._feed(params))

    def _feed(self, params):
        search = params.get("search", {})
        version = int(params.get("fromVersion", "0"), 16)
        data = []
        limit = min(self.page_size, params.get("resultsLimit", 50_000))
        while version < len(self.pings) and len(data) < limit:
            each = self.pings[version]
            version = version + 1
            if each["at"] >= search.get("fromDate", "") and (own := self._record(each, params)):
                device = {"id": f"b{self.number(each['machine']):X}"}
                data.append({"id": f"b{version:X}", "dateTime": each["at"], "device": device} | own)
        self.readings_sent += len(data)
        return {"data": data, "toVersion": f"{version:016x}"}

    def _record(self, each, params):
        if params["typeName"] == "LogRecord":
            return {"latitude": each["lat"], "longitude": each["lon"], "speed": 0}
        diagnostic = params["search"]["diagnosticSearch"]
        signal, factor = {
            "DiagnosticIgnitionId": ("ignition", 1),
            "DiagnosticEngineHoursId": ("hours", 3600),
            "DiagnosticEngineHoursAdjustmentId": ("other_hours", 3600),
            "DiagnosticStateOfChargeId": ("soc", 1),
        }[diagnostic["id"]]
        return signal in each and {"diagnostic": diagnostic, "data": each[signal] * factor}

    def result(self, result):
        return as_json({"result": result, "jsonrpc": "2.0"})

    def error(self, name, message, **headers):
        errors = [{"name": name, "message": message}]
        error = {"message": message, "code": -32000, "name": "JSONRPCError", "errors": errors}
        return as_json({"error": error, "jsonrpc": "2.0"}, **headers)

    def throttled(self, wait_s=0.01):
        return self.error(
            "OverLimitException", "API calls quota exceeded.", **{"Retry-After": wait_s}
        )


class Samsara(Service):
    """Machines with an even number are equipment, which has no state of charge."""

    kind = "samsara"
    readable = ("vehicles", "equipment")
    STATS = {  # noqa: RUF012
        "vehicles": {"engineStates": "ignition", "evStateOfChargeMilliPercent": "soc"}
        | {"gps": "lat", "obdEngineSeconds": "hours", "syntheticEngineSeconds": "other_hours"},
        "equipment": {"obdEngineStates": "ignition", "gatewayEngineStates": None, "gps": "lat"}
        | {"obdEngineSeconds": "hours", "gatewayEngineSeconds": "other_hours"}
        | {"gatewayJ1939EngineSeconds": None},
    }

    def answer(self, path, query, headers, body):
        _, _, machines, _, endpoint = path.split("/")
        if headers["Authorization"] != f"Bearer {SECRET}" or machines not in self.readable:
            return as_json({"message": f"Invalid token {headers['Authorization']}"}, 401)
        types = query["types"].split(",")
        if len(types) > 3 or not set(types) <= self.STATS[machines].keys():
            return as_json({"message": "Invalid stat types."}, 400)
        token, _, start = query.get("after", f"{self.token}:0").partition(":")
        if token != self.token:
            return as_json({"message": "Parameter after is expired."}, 400)
        is_latest = endpoint == "feed" and "after" not in query
        end = len(self.pings) if is_latest else min(int(start) + self.page_size, len(self.pings))
        data = defaultdict(lambda: defaultdict(list))
        for each in self.pings[int(start) : end]:
            is_ours = (self.number(each["machine"]) % 2 == 0) == (machines == "equipment")
            if is_ours and query.get("startTime", "") <= each["at"] <= query.get("endTime", "9"):
                for stat in types:
                    if (signal := self.STATS[machines][stat]) in each:
                        data[each["machine"]][stat].append(self._reading(each, signal))
        entries = []
        for name, stats in data.items():
            kept = {stat: series[-1:] if is_latest else series for stat, series in stats.items()}
            self.readings_sent += sum(map(len, kept.values()))
            entries.append({"id": str(281474970000 + self.number(name)), "name": name} | kept)
        paging = {"endCursor": f"{self.token}:{end}", "hasNextPage": end < len(self.pings)}
        return as_json({"data": entries, "pagination": paging})

    def _reading(self, each, signal):
        if signal == "lat":
            return {"time": each["at"], "latitude": each["lat"], "longitude": each["lon"]}
        if signal == "ignition":
            return {"time": each["at"], "value": "On" if each[signal] else "Off"}
        return {
            "time": each["at"],
            "value": round(each[signal] * (1000 if signal == "soc" else 3600)),
        }


class Iso(Service):
    """A path names a machine by `address`. With None there are no series."""

    kind = "iso_15143"
    address = "ID/{pin}"
    is_xml = False
    link_root = None
    fleet_page_size = 10
    soc_key = "Percent"
    kept = timedelta(days=36_500)
    now = NOW
    order = 1
    """Of a series' readings: 1 for the oldest first, -1 for the newest first, None for neither."""
    SERIES = {  # noqa: RUF012
        "Locations": ("Location", "lat"),
        "EngineCondition": ("EngineStatus", "ignition"),
        "CumulativeOperatingHours": ("CumulativeOperatingHours", "hours"),
    }

    def __init__(self, *given, **options):
        super().__init__(*given, **options)
        # By machine: what its series answer with, and what differs in its header.
        self.refusals = {}
        self.headers = {}
        self._grouped = ([], {})

    def settings(self, name="yard", extra=""):
        return Service.settings(self, name, f'token_url = "{self.url}/token"\n{extra}')

    def answer(self, path, query, headers, body):
        if path == "/token":
            return self.grant(headers["Authorization"], dict(parse_qsl(body.decode())))
        if headers["Authorization"] not in (f"Bearer {self.token}", basic(USER, SECRET)):
            return 401, {}, b""
        machines = self._by_machine()
        stem, _, number = path.rpartition("/")
        if stem == "/Fleet":
            entries = [self._latest(name, own, query) for name, own in machines.items()]
            return self.limit(path) or self._page(
                "Fleet", "Equipment", entries, self.fleet_page_size, stem, int(number)
            )
        named, series, start, end = stem.removeprefix("/Fleet/Equipment/").rsplit("/", 3)
        paths = {(self.address or "").format(pin=self.known_as(name)): name for name in machines}
        if not (name := paths.get(unquote(named))) or series not in self.SERIES:
            return 404, {}, b""
        if refusal := self.limit((name, series)) or self.refusals.get(name):
            return refusal
        start_at = datetime.fromisoformat(start)
        is_long = datetime.fromisoformat(end) - start_at > timedelta(days=14)
        if is_long or start_at < self.now - self.kept:
            return 400, {}, b""
        element, signal = self.SERIES[series]
        own = [each for each in machines[name] if signal in each and start <= each["at"] <= end]
        own.sort(key=lambda each: each["at"])
        own = own[:: self.order] if self.order else own[1::3] + own[::3] + own[2::3]
        readings = [self._reading(each, signal) for each in own]
        if not readings:
            return 404, {}, b""
        self.readings_sent += len(readings[(int(number) - 1) * self.page_size :][: self.page_size])
        return self._page(
            f"{element}Messages", element, readings, self.page_size, stem, int(number)
        )

    def grant(self, authorization, form):
        if (authorization, form) == (basic(USER, SECRET), {"grant_type": "client_credentials"}):
            return self.granted()
        return as_json({"error": "invalid_client"}, 401)

    def granted(self, **more):
        return as_json({"access_token": self.token, "expires_in": 3600, **more})

    def limit(self, what):
        """The answer to a request for `what` that is one too many."""

    def known_as(self, name):
        return self._pin(name)

    def _by_machine(self):
        if self._grouped[0] != self.pings:
            machines = defaultdict(list)
            for each in self.pings:
                machines[each["machine"]].append(each)
            self._grouped = (list(self.pings), machines)
        return self._grouped[1]

    def _pin(self, name):
        return f"MADEUP{self.number(name):011d}"

    def _latest(self, name, pings, query):
        header = {"OEMName": "Made up", "Model": "L 90", "EquipmentID": name}
        header |= dict.fromkeys(("PIN", "SerialNumber"), self._pin(name))
        entry = {"EquipmentHeader": header | self.headers.get(name, {})}
        elements = [*self.SERIES.values()]
        elements += [("BatteryStateOfChargePercent", "soc")] * ("addExtendedData" in query)
        for element, signal in elements:
            if own := [each for each in pings if signal in each]:
                entry[element] = self._reading(max(own, key=lambda each: each["at"]), signal)
        return entry

    def _reading(self, each, signal):
        if signal == "lat":
            return {"datetime": each["at"], "Latitude": each["lat"], "Longitude": each["lon"]}
        key = {"ignition": "Running", "hours": "Hour", "soc": self.soc_key}[signal]
        return {"datetime": each["at"], key: each[signal]}

    def _page(self, root, element, entries, size, stem, number):
        pages = {"self": number} | ({"next": number + 1} if number * size < len(entries) else {})
        base = (self.link_root or self.url) + quote(unquote(stem), safe="/:")
        links = [{"rel": rel, "href": f"{base}/{page}"} for rel, page in pages.items()]
        body = {"Links": links, element: entries[(number - 1) * size : number * size]}
        if self.is_xml:
            text = _xml(root, body).replace(">", ' xmlns="urn:made-up">', 1)
            return 200, {"Content-Type": "application/xml"}, text.encode()
        return as_json(body)


def _xml(tag, node):
    if isinstance(node, list):
        return "".join(_xml(tag, each) for each in node)
    if not isinstance(node, dict):
        return f"<{tag}>{escape(json.dumps(node) if isinstance(node, bool) else str(node))}</{tag}>"
    when = f' datetime="{node["datetime"]}"' if "datetime" in node else ""
    inner = "".join(_xml(key, value) for key, value in node.items() if key != "datetime")
    return f"<{tag}{when}>{inner}</{tag}>"
