"""Secrets and notification blocks: from the run's Prefect server, else from the user's own Prefect database."""

import json
import os
import sqlite3
from contextlib import closing
from typing import TYPE_CHECKING, Any

from bmidas_core.errors import BmidasError
from bmidas_flows.server.environment import users_prefect_home

if TYPE_CHECKING:
    from prefect.blocks.core import Block

_REDACTED = "[redacted]"
_loaded_secrets: set[str] = set()


def secret(name: str, ask_server: bool = True) -> str | None:
    """The value of the Prefect secret of this name, if one is saved. The user's own database needs no server."""
    if ask_server:
        block: Any = find_block(f"secret/{name}")
        found = block and block.get()
    else:
        found = (_saved_by_user("secret", name) or {}).get("value")
    if found is None:
        return None
    value = str(found).strip()
    _loaded_secrets.add(value)
    return value


def redacted(text: str) -> str:
    for key in filter(None, (os.environ.get("FRED_API_KEY", "").strip(), *_loaded_secrets)):
        text = text.replace(key, _REDACTED)
    return text


def find_block(slug: str) -> "Block | None":
    """`slug` is TYPE/NAME. Each home has its own database, but `Block.save` in a plain script writes to the user's."""
    import prefect.blocks.notifications
    import prefect.blocks.system  # noqa: F401  (importing them registers their types)
    from prefect.blocks.core import Block, UnknownBlockType

    kind, _, name = slug.partition("/")
    try:
        block_class = Block.get_block_class_from_key(kind)
    except UnknownBlockType:
        raise BmidasError(f"Prefect has no block type {kind!r}") from None
    try:
        return block_class.load(name, _sync=True)  # type: ignore[call-arg,return-value]
    except ValueError:
        fields = _saved_by_user(kind, name)
    try:
        return None if fields is None else block_class.model_validate(fields)
    except ValueError:
        # Pydantic's message would show the values.
        raise BmidasError(f"the Prefect block {slug} is not valid; save it again") from None


def _saved_by_user(kind: str, name: str) -> dict[str, Any] | None:
    """Read directly: a server on that database would take seconds to start, and would migrate it."""
    from cryptography.fernet import Fernet, InvalidToken

    path = users_prefect_home() / "prefect.db"
    if not path.exists():
        return None
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
            found = database.execute(
                """SELECT data, (SELECT value FROM configuration WHERE key = 'ENCRYPTION_KEY')
                   FROM block_document JOIN block_type ON block_type.id = block_type_id
                   WHERE block_type.slug = ? AND block_document.name = ?""",
                (kind, name),
            ).fetchone()
        if found is None:
            return None
        token, stored_key = found
        key = os.environ.get("PREFECT_SERVER_ENCRYPTION_KEY") or json.loads(stored_key)["fernet_key"]
        return json.loads(Fernet(key).decrypt(json.loads(token)))
    except (sqlite3.Error, InvalidToken, TypeError, ValueError) as error:
        raise BmidasError(f"{path}: the block {kind}/{name} cannot be read ({type(error).__name__})") from None
