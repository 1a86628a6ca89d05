"""The command that writes a study."""

from argparse import Namespace
from pathlib import Path

from bmidas_core.errors import InputError
from bmidas_flows.cli.commands.inspecting import read_options_of
from bmidas_flows.feedback import terminal


def init(arguments: Namespace) -> None:
    from bmidas_tasks.atomic import whole_file
    from bmidas_tasks.report.summaries import Summary
    from bmidas_tasks.scaffold.draft import draft_study

    if arguments.output.exists() and not arguments.force:
        raise InputError(f"{arguments.output} exists; pass --force to replace it, or another --output")
    settings: dict[Path, dict[str, object]] = {}
    for scope in getattr(arguments, "by_file", ()):
        settings.setdefault(scope.file, {}).update(vars(scope))
    by_file = {path: read_options_of(Namespace(**own)) for path, own in settings.items()}
    draft = draft_study(arguments.files, arguments.target, arguments.output, read_options_of(arguments), by_file)
    with whole_file(arguments.output) as temporary:
        temporary.write_text(draft.text, "utf-8")
    terminal.print_table(Summary("guesses", "What was guessed", draft.guesses))
    for remark in draft.remarks:
        terminal.warn("Note", remark)
    terminal.say(f"\nWrote {arguments.output}. Check the guesses there, then: bmidas run {arguments.output}")
