"""IO managers that pass a night's instance and plan from step to step, as JSON."""

import base64
import gzip
import json
from abc import abstractmethod
from datetime import timedelta
from typing import Any

import dagster as dg

from assets.base.night import Night
from assets.base.workspace import Workspace
from nightcharge_common.files import remove_drafts, replacing

# Long enough to re-execute a failed run from its middle, and short enough to keep Redis small.
_KEPT_IN_BROKER = timedelta(days=7)


class DocumentIOManager(dg.IOManager):
    """Keeps the latest document of each asset and night."""

    def __init__(self, night: Night | None) -> None:
        self._night = night

    def handle_output(self, context: dg.OutputContext, obj: Any) -> None:
        self._write(self._key(context.asset_key), gzip.compress(json.dumps(obj).encode(), 1))

    def load_input(self, context: dg.InputContext) -> Any:
        packed = self._read(self._key(context.asset_key))
        if packed is None:
            name = context.asset_key.to_user_string()
            raise dg.Failure(
                f"the {name} of {self._night} is not stored; materialise it first",
                allow_retries=False,
            )
        return json.loads(gzip.decompress(packed))

    def _key(self, asset: dg.AssetKey) -> str:
        assert self._night is not None
        return f"{self._night.key}.{asset.to_user_string()}"

    @abstractmethod
    def _write(self, key: str, packed: bytes) -> None: ...

    @abstractmethod
    def _read(self, key: str) -> bytes | None: ...


class WorkspaceIOManager(DocumentIOManager):
    """In files under `.nightcharge/documents`, for runs on one machine."""

    def __init__(self, night: Night | None, workspace: Workspace) -> None:
        super().__init__(night)
        self._folder = workspace.state_dir("documents")

    def _write(self, key: str, packed: bytes) -> None:
        path = self._folder / f"{key}.json.gz"
        remove_drafts(path)
        with replacing(path) as draft:
            draft.write_bytes(packed)

    def _read(self, key: str) -> bytes | None:
        path = self._folder / f"{key}.json.gz"
        return path.read_bytes() if path.exists() else None


class CeleryBackendIOManager(DocumentIOManager):
    """In Celery's result backend, which a worker without the workspace can reach too."""

    def __init__(self, night: Night | None, url: str, prefix: str) -> None:
        from celery import Celery

        super().__init__(night)
        self._app = Celery(backend=url, set_as_current=False)
        self._prefix = prefix
        self._app.conf.result_expires = _KEPT_IN_BROKER

    def _write(self, key: str, packed: bytes) -> None:
        # The backend keeps a finished result as it is, so the earlier one must go first.
        self._app.backend.forget(self._prefix + key)
        text = base64.b64encode(packed).decode()
        self._app.backend.store_result(self._prefix + key, text, "SUCCESS")

    def _read(self, key: str) -> bytes | None:
        text = self._app.backend.get_task_meta(self._prefix + key, cache=False)["result"]
        return None if text is None else base64.b64decode(text)
