"""Stand-ins for three makers' ISO 15143-3 services, from their documents and public clients."""

from collections import Counter
from datetime import timedelta

from tests.support.telematics import SECRET, USER, Iso, as_json, basic

CLIENT = ("client-42", "client-s3cret-0123456789")
_PASSWORD = {"grant_type": "password", "username": USER, "password": SECRET}


class Komatsu(Iso):
    """The password grant, with no client."""

    def settings(self, name="yard", extra=""):
        return super().settings(name, f'grant = "password"\n{extra}')

    def grant(self, authorization, form):
        if form["grant_type"] != "password":
            return as_json({"error": "unauthorized_client"}, 400)
        if (authorization, form) != (None, _PASSWORD):
            return as_json({"error": "invalid_grant"}, 400)
        return self.granted(token_type="bearer")


class Deere(Iso):
    """Each refresh token works once."""

    refresh_token = SECRET

    def settings(self, name="yard", extra=""):
        return super().settings(name, f'grant = "refresh_token"\n{extra}')

    def grant(self, authorization, form):
        if authorization != basic(*CLIENT):
            return as_json({"error": "invalid_client"}, 401)
        if form != {"grant_type": "refresh_token", "refresh_token": self.refresh_token}:
            return as_json({"error": "invalid_grant"}, 400)
        self.refresh_token = f"rotated-0123456789-{len(self.requests)}"
        return self.granted(refresh_token=self.refresh_token, scope="eq1 offline_access")


class Trackunit(Iso):
    """One request for each series and machine in 15 minutes, by `now`, and 50 to spare."""

    soc_key = "Percentage"
    fleet_page_size = 100
    spare = 50
    names_the_wait = True

    def __init__(self, pings=(), page_size=100):
        super().__init__(pings, page_size)
        self._free_at = {}
        self._spent = Counter()

    def settings(self, name="yard", extra=""):
        return super().settings(name, f'grant = "password"\nscope = "api"\n{extra}')

    def grant(self, authorization, form):
        if authorization != basic(*CLIENT):
            return as_json({"error": "invalid_client"}, 401)
        if form != _PASSWORD | {"scope": "api"}:
            said = f"Wrong password {form.get('password')}"
            return as_json({"error": "invalid_grant", "error_description": said}, 400)
        return self.granted(token_type="Bearer", scope="api")

    def limit(self, what):
        wait_s = (self._free_at.get(what, self.now) - self.now).total_seconds()
        if wait_s <= 0:
            self._free_at[what] = self.now + timedelta(minutes=15)
        elif self._spent[what] < self.spare:
            self._spent[what] += 1
        else:
            return self.throttled(wait_s) if self.names_the_wait else (429, {}, b"")
        return None

    def known_as(self, name):
        return self.headers.get(name, {}).get("PIN", self._pin(name)) or self._tracker(name)

    def _tracker(self, name):
        return str(927_000 + self.number(name))

    def _latest(self, name, pings, query):
        metadata = {"Metadata": {"TelematicSerialNumber": self._tracker(name)}}
        return super()._latest(name, pings, query) | (metadata if "addMetadata" in query else {})
