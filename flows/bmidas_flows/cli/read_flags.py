"""The flags that settle an ambiguous file."""

from argparse import SUPPRESS, ArgumentParser

from bmidas_schemas.read_options import ReadOptions


def add_read_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("settling an ambiguous file")
    for name, field in ReadOptions.model_fields.items():
        how = (
            {"action": "store_true"} if field.default is False else {"action": "append"} if field.default == () else {}
        )
        group.add_argument(f"--{name.replace('_', '-')}", help=field.description, default=SUPPRESS, **how)  # type: ignore[arg-type]
