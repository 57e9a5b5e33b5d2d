"""Messages through Apprise, to stand-ins on loopback."""

import logging
import socket
import socketserver
import threading
from urllib.parse import urlsplit

import pytest
import requests

from nightcharge_common.errors import InputError
from orchestration.addresses import NOTIFY_VARIABLE, notify_addresses
from orchestration.webhook import deliver, post_event, waiting
from tests.support.chat import Chat
from tests.support.pulls import all_bytes
from tests.support.telematics import served
from tests.support.workspaces import configure, run

TOKEN = "s3cretT0ken" * 3


@pytest.fixture
def chat(monkeypatch):
    """The hosted services' addresses are fixed, so each request is pointed at the stand-in."""
    send = requests.Session.send
    resolve = socket.getaddrinfo

    def to_loopback(session, request, **options):
        url = urlsplit(request.url)
        if url.hostname != "127.0.0.1":
            name = next(n for n in ("discord", "google", "slack", "workflows") if n in request.url)
            request.url = f"{service.url}/{name}{url.path}"
        return send(session, request, **options | {"proxies": {}})

    def loopback_only(host, *rest, **options):
        assert host == "127.0.0.1"
        return resolve(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setattr(requests.Session, "send", to_loopback)
    with served(Chat()) as service:
        yield service


@pytest.mark.parametrize(
    "address",
    [
        f"discord://1234567890/{TOKEN}",
        f"gchat://space/key/{TOKEN}",
        f"workflows://teams.invalid/abc123/{TOKEN}",
        f"slack://T1JJ3T3L2/A1BRTD4JD/{TOKEN}",
        "ntfy://HOST/fleet?mode=private",
    ],
    ids=lambda address: address.split(":")[0],
)
def test_each_service_gets_words_in_the_form_that_it_takes(workspace, chat, monkeypatch, address):
    monkeypatch.setenv(NOTIFY_VARIABLE, address.replace("HOST", chat.host))
    post_event(workspace, "run_failed", "The disk is full. " * 200)
    (body,) = chat.taken
    assert ("The disk is full" in body, "raised_at" in body) == (True, False)
    assert waiting(workspace) == []


def test_an_email_is_sent(workspace):
    lines = []

    class Smtp(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 Ready\r\n")
            is_in_data = False
            for line in self.rfile:
                lines.append(line.decode().strip())
                if not is_in_data or lines[-1] == ".":
                    is_in_data = lines[-1].upper() == "DATA"
                    self.wfile.write(b"354 Go on\r\n" if is_in_data else b"250 OK\r\n")

    with socketserver.TCPServer(("127.0.0.1", 0), Smtp) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        people = "from=fleet@example.invalid&to=night@example.invalid"
        address = f"mailto://127.0.0.1:{server.server_address[1]}?{people}"
        configure(workspace, f'[operations]\nnotify = ["{address}"]')
        post_event(workspace, "feed_stale", "The logs are old.")
    assert {"Subject: Nightcharge: feed stale", "To: night@example.invalid"} <= set(lines)
    assert waiting(workspace) == []


def test_one_that_is_down_gets_its_messages_later_and_no_other_gets_them_twice(
    workspace, chat, caplog
):
    caplog.set_level(logging.INFO)
    with served(Chat()) as down:
        down.status = 503
        addresses = [f"json://{down.host}/{TOKEN}", f"nosuch://{TOKEN}", f"json://{chat.host}"]
        operations = f'[operations]\nwebhook_url = "{chat.url}/hook"\nnotify = '
        settings = configure(workspace, f"{operations}{addresses}")
        for text in ("first", "second"):
            post_event(workspace, "run_failed", text)
        assert (len(waiting(workspace)), len(chat.taken)) == (2, 4)
        assert "Notify address 1 answered HTTP 503" in caplog.text
        assert "Notify address 2 is not one that Apprise can use" in caplog.text
        assert TOKEN not in caplog.text + repr(settings) + settings.model_dump_json()
        assert all_bytes(workspace).count(TOKEN.encode()) == 2, "only in the settings"

        down.status = None
        assert deliver(workspace) == 2
        configure(workspace, f"{operations}{addresses[::2]}")
        assert deliver(workspace) == 0
    assert ["first" in body for body in down.taken] == [True, False]
    assert len(chat.taken) == 4
    assert list(workspace.root.glob(".nightcharge/webhook/outbox/*")) == []


def test_addresses_are_found_in_the_environment_and_in_settings_that_do_not_load(
    workspace, monkeypatch
):
    broken = '[operations\nnotify = [\n  "a://1",\n  # "b://2",\n  "c://3?to=x,y",\n]\noops'
    workspace.settings_file.write_text(broken)
    assert notify_addresses(workspace) == ["a://1", "c://3?to=x,y"]
    monkeypatch.setenv(NOTIFY_VARIABLE, " d://4?to=x,y e://5,f://6\n")
    assert notify_addresses(workspace) == ["d://4?to=x,y", "e://5", "f://6"]


@pytest.mark.parametrize(
    "line", [f'notify = ["{TOKEN}"]', f'notify = "json://{TOKEN}"', f'heartbeat_url = "{TOKEN}"']
)
def test_a_bad_address_is_refused_without_being_shown(workspace, line):
    with pytest.raises(InputError, match=f"operations.{line.split()[0]}") as refusal:
        configure(workspace, f"[operations]\n{line}")
    assert TOKEN not in str(refusal.value)


def test_a_test_message_shows_whether_the_addresses_work(workspace, chat):
    assert run(workspace, "status", "--send-test") == 2
    configure(workspace, f'[operations]\nnotify = ["json://{chat.host}"]')
    assert run(workspace, "status", "--send-test") == 0
    assert "This is a test" in chat.taken[0]
    chat.status = 404
    assert run(workspace, "status", "--send-test") == 1
    assert waiting(workspace) == []
