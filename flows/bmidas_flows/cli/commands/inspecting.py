"""The command that shows how a file is read."""

from argparse import Namespace

import pandas as pd
from pydantic import ValidationError

from bmidas_core.errors import InputError
from bmidas_flows.cli.commands.common import print_csv
from bmidas_flows.feedback import terminal
from bmidas_schemas.read_options import ReadOptions


def inspect(arguments: Namespace) -> None:
    from bmidas_tasks.report.export import as_csv
    from bmidas_tasks.sources.files import load
    from bmidas_tasks.sources.reading import read_file

    snapshots = list(read_file(load(arguments.file), arguments.reader, read_options_of(arguments)))
    vintages = len({snapshot.known_on for snapshot in snapshots}) > 1
    tables = []
    for snapshot in snapshots:
        rows = snapshot.observations.astype({"series": str})
        rows["frequency"] = rows["series"].map({name: info.frequency for name, info in snapshot.series.items()})
        tables.append(rows.assign(known_on=snapshot.known_on) if vintages else rows)
        for remark in snapshot.remarks:
            terminal.warn("Note", remark)
    table = pd.concat(tables)
    counts = table.drop_duplicates("series")["frequency"].value_counts()
    kinds = ", ".join(f"{count} {frequency}" for frequency, count in counts.items())
    summary = f"{kinds} series, {table['date'].min():%Y-%m-%d} to {table['date'].max():%Y-%m-%d}"
    terminal.warn("Read", summary + (f", in {table['known_on'].nunique()} vintages" if vintages else ""))
    print_csv(as_csv(table))


def read_options_of(arguments: Namespace) -> ReadOptions:
    given = {name: value for name, value in vars(arguments).items() if name in ReadOptions.model_fields}
    try:
        return ReadOptions.model_validate(
            given | ({"delimiter": "\t"} if given.get("delimiter") in ("tab", "\\t") else {})
        )
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"--{str(problem['loc'][0]).replace('_', '-')}: {problem['msg']}") from None
