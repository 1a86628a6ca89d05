"""The flags that settle an ambiguous file."""

from argparse import SUPPRESS, Action, ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from bmidas_schemas.read_options import ReadOptions


class _ReadFlag(Action):
    """For every file or, after `--for FILE`, for that one: `by_file` has a namespace for each."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, value: Any, flag: str | None = None) -> None:
        scope = namespace.by_file[-1] if hasattr(namespace, "by_file") else namespace
        if ReadOptions.model_fields[self.dest].default == () or self.dest == "sheet":
            value = [*getattr(scope, self.dest, ()), value]
        setattr(scope, self.dest, True if self.nargs == 0 else value)


def add_read_options(parser: ArgumentParser, several_files: bool = False) -> None:
    group = parser.add_argument_group("settling an ambiguous file")
    if several_files:
        group.add_argument(
            "--for",
            dest="by_file",
            action="append",
            type=lambda path: Namespace(file=Path(path)),
            metavar="FILE",
            default=SUPPRESS,
            help="the settings after this are for this file alone",
        )
    for name, field in ReadOptions.model_fields.items():
        flag, nargs = f"--{name.replace('_', '-')}", 0 if field.default is False else None
        group.add_argument(flag, action=_ReadFlag, nargs=nargs, help=field.description, default=SUPPRESS)
