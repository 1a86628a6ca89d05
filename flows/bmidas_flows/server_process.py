"""A Prefect server on loopback that ends when its standard input does, so it never outlives its parent."""

import gc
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

    def collect_once_started() -> None:
        while not server.started:
            time.sleep(0.1)
        gc.freeze()
        gc.enable()

    # Nearly all that start-up allocates stays, so looking for garbage then only costs seconds.
    gc.disable()
    for job in (follow_parent, collect_once_started):
        threading.Thread(target=job, daemon=True).start()
    server.run()
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]))
