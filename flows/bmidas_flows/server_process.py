"""A Prefect server on loopback that ends when its standard input does, so it never outlives its parent."""

import os
import sys
import threading
import time

import uvicorn

_GRACE_SECONDS = 5


def main(port: int) -> None:
    config = uvicorn.Config(
        "prefect.server.api.server:create_app", factory=True, host="127.0.0.1", port=port, log_level="error"
    )
    server = uvicorn.Server(config)

    def follow_parent() -> None:
        sys.stdin.read()
        server.should_exit = True
        time.sleep(_GRACE_SECONDS)
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    server.run()
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]))
