"""The command line, held at a known point so that a test can kill it there.

Usage: pausing.py MODULE.FUNCTION MARK ARGUMENT...
When the function first returns, the file MARK appears, and the command waits until that is removed.
"""

import sys
import time
from importlib import import_module
from pathlib import Path

import bmidas_flows.cli

place, mark = sys.argv[1], Path(sys.argv[2])
del sys.argv[1:3]
module_name, _, name = place.rpartition(".")
module = import_module(module_name)
original, calls = getattr(module, name), []


def pausing(*arguments, **named):
    result = original(*arguments, **named)
    calls.append(result)
    if len(calls) == 1:
        mark.touch()
        while mark.exists():
            time.sleep(0.05)
    return result


setattr(module, name, pausing)
# Every batch of fits is written at once, however fast the machine is.
import_module("bmidas_flows.fitting.fan_out").WRITE_EVERY_SECONDS = -1
sys.exit(bmidas_flows.cli.main())
