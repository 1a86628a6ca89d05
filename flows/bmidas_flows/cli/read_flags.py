"""The flags that settle an ambiguous file."""

from argparse import SUPPRESS, ArgumentParser

from bmidas_schemas.read_options import ReadOptions


def add_read_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("settling an ambiguous file")
    for name, field in ReadOptions.model_fields.items():
        action = "store"
        if field.default is False:
            action = "store_true"
        elif field.default == () or name == "sheet":
            action = "append"
        group.add_argument(f"--{name.replace('_', '-')}", action=action, help=field.description, default=SUPPRESS)
