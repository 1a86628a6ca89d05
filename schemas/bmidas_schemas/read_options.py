"""Settings that settle how an ambiguous file is read."""

from bmidas_schemas.settings import Settings


class ReadOptions(Settings):
    """A source's `read` table, and the flags of `bmidas inspect` and `bmidas init`."""

    encoding: str | None = None
