"""What several commands need."""

import sys
from argparse import Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bmidas_flows.job import Options


def options_of(arguments: Namespace) -> "Options":
    from bmidas_flows.job import Options

    return Options.checked(**{name: value for name, value in vars(arguments).items() if name in Options.model_fields})


def print_csv(text: str) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())
