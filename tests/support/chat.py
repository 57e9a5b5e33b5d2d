"""A stand-in for chat services and monitors. Each path takes only what its service documents."""

import json

_WANTS = {
    "/discord": lambda body: len(body.get("content", "")) in range(1, 2001) or body.get("embeds"),
    "/google": lambda body: body.get("text") and body.keys() <= {"text", "thread"},
    "/workflows": lambda body: "AdaptiveCard" in str(body.get("attachments")),
    "/slack": lambda body: body.get("text") or body.get("attachments") or body.get("blocks"),
}


class Chat:
    """Serve it with `telematics.served`. `status`, if set, answers every request."""

    url = ""
    status = None

    def __init__(self):
        self.paths = []
        self.taken = []

    @property
    def host(self):
        return self.url.removeprefix("http://")

    def __call__(self, path, headers, body):
        self.paths.append(path)
        wants = next((wants for start, wants in _WANTS.items() if path.startswith(start)), None)
        if self.status or (wants and not wants(json.loads(body))):
            return self.status or 400, {}, b"{}"
        self.taken.append(body.decode())
        return 200, {}, b"ok"
