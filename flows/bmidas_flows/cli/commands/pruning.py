"""The command that makes a home smaller."""

from argparse import Namespace

from bmidas_core.errors import InputError
from bmidas_flows.cli.commands.common import options_of
from bmidas_flows.feedback import terminal

_MOST_DAYS = 36_500


def prune(arguments: Namespace) -> None:
    from bmidas_tasks.store import pruning

    if not 0 <= arguments.keep_days <= _MOST_DAYS:
        raise InputError(f"--keep-days: give a number from 0 to {_MOST_DAYS}, not {arguments.keep_days}")
    options = options_of(arguments)
    home = options.home_folder
    pruned = pruning.prune(home, arguments.keep_days, dry_run=arguments.dry_run, wait_seconds=options.wait_seconds)
    terminal.say(f"{'Would drop' if arguments.dry_run else 'Dropped'}, older than {arguments.keep_days} days:")
    for count, what in (
        (pruned.runs, "replaced backtests and unfinished runs"),
        (pruned.fits, "fits that no run shows"),
        (pruned.files, "pages of `report --run` and leftover drafts"),
        (pruned.flow_runs, "flow runs in Prefect's history"),
    ):
        terminal.say(f"{count:>8,} {what}")
    before, after = (f"{size / 1e6:,.1f} MB" for size in (pruned.bytes_before, pruned.bytes_after))
    terminal.say(f"{home} holds {before}." if arguments.dry_run else f"{home} went from {before} to {after}.")
