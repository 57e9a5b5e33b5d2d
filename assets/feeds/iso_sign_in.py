"""Signing in to an ISO 15143-3 service: a fixed token, a password, or an OAuth 2 grant.

OAuthLib writes the token requests and reads the answers. `Service` carries them, so that they keep
to the pull's deadline and follow no redirect to another host.
"""

import base64
import hashlib
from contextlib import suppress
from pathlib import Path

from oauthlib import oauth2
from pydantic import BaseModel

from assets.feeds.service import CredentialError, FeedError, Reply, Service, optional, required
from nightcharge_common.files import remove_drafts, replacing

_FORM = {"Content-Type": "application/x-www-form-urlencoded", "Accept": "application/json"}
_WRONG_GRANT = ("unsupported_grant_type", "unauthorized_client")


class _RefreshToken(BaseModel):
    """The latest, where a service replaces the token at each use."""

    origin: str
    """A digest of the token in the environment, so that setting a new one overrides this."""
    token: str


class SignIn:
    """Hold the feed's lock: two pulls must not spend one refresh token."""

    def __init__(self, service: Service, token_file: Path) -> None:
        self._service = service
        self._feed = service.feed
        self._token_file = token_file

    def authorization(self) -> str:
        """The value of that header. With `token_url`, each call fetches a new token."""
        service = self._service
        secret = service.secret()
        if self._feed.token_url:
            return f"Bearer {self._access_token(self._feed.token_url)}"
        if optional(self._feed.user_variable):
            return self._basic(service.user(), secret)
        return f"Bearer {secret}"

    def rejected(self, said: str) -> FeedError:
        feed = self._feed
        used = dict.fromkeys((*feed.client_variables, feed.user_variable))
        others = [name for name in used if optional(name) and name != feed.secret_variable]
        return self._service.rejected(*others, said=said)

    def _access_token(self, url: str) -> str:
        service = self._service
        reply = self._ask_for_token(url)
        try:
            answer = oauth2.Client("").parse_request_body_response(reply.body.decode())
        except oauth2.OAuth2Error as error:
            raise self._refusal(reply, error.error) from None
        except (ValueError, TypeError, AttributeError):
            raise self._refusal(reply, None) from None
        if reply.status != 200 or not answer["access_token"]:
            raise self._refusal(reply, None)
        if self._feed.grant == "refresh_token" and answer.get("refresh_token"):
            self._store(service.guard(str(answer["refresh_token"])))
        return service.guard(str(answer["access_token"]))

    def _ask_for_token(self, url: str) -> Reply:
        service = self._service
        id_variable, secret_variable = self._feed.client_variables
        client_secret = service.guard(optional(secret_variable))
        needs_id = client_secret or self._feed.grant == "refresh_token"
        client_id = required(id_variable) if needs_id else optional(id_variable)
        if client_secret:
            headers = _FORM | {"Authorization": self._basic(client_id, client_secret)}
            reply = service.ask("POST", url, data=self._form(), headers=headers)
            # A wrong password is not sent twice, since that may lock the account.
            if reply.status not in (400, 401) or b"invalid_grant" in reply.body:
                return reply
        # OAuth 2 lets a service want the client in the form instead.
        form = self._form(client_id or None, client_secret or None)
        again = service.ask("POST", url, data=form, headers=_FORM)
        # If that is refused too, the first answer is the likelier to say why.
        return reply if client_secret and b"invalid_client" in again.body else again

    def _form(self, client_id: str | None = None, client_secret: str | None = None) -> str:
        service = self._service
        scope = self._feed.scope
        if self._feed.grant == "refresh_token":
            return oauth2.Client(client_id or "", scope=scope).prepare_refresh_body(
                refresh_token=self._refresh_token(),
                client_id=client_id,
                client_secret=client_secret,
            )
        is_named = bool(client_id)
        if self._feed.grant == "password":
            user_client = oauth2.LegacyApplicationClient(client_id or "", scope=scope)
            return user_client.prepare_request_body(
                service.user(),
                service.secret(),
                include_client_id=is_named,
                client_secret=client_secret,
            )
        client = oauth2.BackendApplicationClient(client_id or "", scope=scope)
        return client.prepare_request_body(include_client_id=is_named, client_secret=client_secret)

    def _refusal(self, reply: Reply, code: str | None) -> FeedError:
        said = self._service.said(reply)
        if code == "invalid_scope":
            return FeedError(
                f"the service refused the feed's scope{said}; set the one that it gave you"
            )
        if code in _WRONG_GRANT:
            return CredentialError(
                f'the service does not take grant = "{self._feed.grant}"{said}; set the feed\'s '
                "grant to the one that the maker names, such as password or refresh_token"
            )
        if reply.status in (400, 401, 403):
            return self.rejected(said)
        return self._service.refused(reply, "a token from token_url")

    def _basic(self, user: str, secret: str) -> str:
        return "Basic " + self._service.guard(
            base64.b64encode(f"{user}:{secret}".encode()).decode()
        )

    def _refresh_token(self) -> str:
        token = self._service.secret()
        with suppress(FileNotFoundError, NotADirectoryError, ValueError):
            stored = _RefreshToken.model_validate_json(self._token_file.read_bytes())
            token = stored.token if stored.origin == self._origin() else token
        # A token is spent only once it is known that the next one can be stored.
        self._store(token)
        return self._service.guard(token)

    def _store(self, token: str) -> None:
        path = self._token_file
        record = _RefreshToken(origin=self._origin(), token=token)
        try:
            path.parent.mkdir(mode=0o700, exist_ok=True)
            remove_drafts(path)
            with replacing(path) as draft:
                draft.touch(mode=0o600)
                draft.write_text(record.model_dump_json(), encoding="utf-8")
        except OSError as error:
            raise FeedError(f"its token could not be stored in {path} ({error.strerror})") from None

    def _origin(self) -> str:
        given = f"{self._feed.token_url} {self._service.secret()}"
        return hashlib.sha256(given.encode()).hexdigest()
