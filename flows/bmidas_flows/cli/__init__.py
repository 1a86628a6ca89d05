"""The command line. Heavy modules are imported by the commands that need them."""

import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from types import FrameType

from bmidas_core.errors import BmidasError
from bmidas_flows.cli.parser import build_parser

_SECONDS_TO_STOP = 4


def main(arguments: Sequence[str] | None = None) -> int:
    parsed = build_parser().parse_args(arguments)
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # The libraries hold a million objects, and frequent or final collections over them cost seconds.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    previous = signal.signal(signal.SIGINT, _interrupt)
    try:
        from bmidas_flows.cli import commands

        getattr(commands, parsed.command)(parsed)
        sys.stdout.flush()
        return 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
    except (BmidasError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}" if named and isinstance(error, OSError) else str(error)
        print("error:", "".join(c if c.isprintable() else " " for c in message), file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGINT, previous)


def _interrupt(_signal: int, _frame: FrameType | None) -> None:
    """A compiled sampler cannot be interrupted, so after a moment to save finished fits the process ends."""
    os.write(2, b"\nStopping. What was finished is stored; the same command resumes.\n")
    timer = threading.Timer(_SECONDS_TO_STOP, os._exit, [130])
    timer.daemon = True
    timer.start()
    raise KeyboardInterrupt
