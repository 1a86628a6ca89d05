"""The command line. Heavy modules are imported by the commands that need them."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence
from types import FrameType

from bmidas_core.errors import BmidasError
from bmidas_flows.cli.parser import parse_arguments
from bmidas_flows.server.environment import tuned_for_a_run

_SECONDS_TO_STOP = 4


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. Given `arguments`, it leaves the calling program as it found it."""
    if arguments is None:
        _take_over_process()
    parsed = parse_arguments(arguments)
    try:
        with tuned_for_a_run():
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


def _take_over_process() -> None:
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, _interrupt)
    # A last collection over the libraries' million objects would cost seconds.
    atexit.register(gc.freeze)
    # When Prefect's server fails, as on a full disk, each log line that it refuses would bury the real error.
    logging.raiseExceptions = False
    # Redirected on Windows, output is in a code page that lacks most characters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _interrupt(_signal: int, _frame: FrameType | None) -> None:
    """A compiled sampler cannot be interrupted, so after a moment to save finished fits the process ends."""
    os.write(2, b"\nStopping. What was finished is stored; the same command resumes.\n")
    timer = threading.Timer(_SECONDS_TO_STOP, os._exit, [130])
    timer.daemon = True
    timer.start()
    raise KeyboardInterrupt
