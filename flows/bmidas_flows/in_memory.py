"""A study's local files read into memory, with no server and no store."""

from os import PathLike, fspath
from pathlib import Path

from bmidas_core.errors import DownloadError, InputError
from bmidas_core.estimator.loaded_study import LoadedStudy
from bmidas_core.history.accounts import StudyAccounts
from bmidas_core.history.knowledge import Knowledge
from bmidas_flows.studies import load_study
from bmidas_tasks.ingestion import Ingestion


def open_study(study: str | PathLike[str] = "quickstart", data_dir: str | PathLike[str] | None = None) -> LoadedStudy:
    """Read a study's files once, for any number of nowcasts and backtests. Nothing is downloaded or written.

    Parameters
    ----------
    study : str or path
        A study file, or the name of a built-in study.
    data_dir : str or path, optional
        Where its files are. By default, beside the study.

    Returns
    -------
    LoadedStudy
        With `nowcast`, `backtest` and `changed`.

    Examples
    --------
    >>> open_study("quickstart").backtest(["bridge", "ar1"]).scores  # doctest: +SKIP
    """
    file = load_study(fspath(study))
    folder = Path(data_dir).expanduser() if data_dir else file.path.parent
    if not folder.is_dir():
        raise InputError(f"data_dir: {folder} is not a folder")
    try:
        data, outside, remarks = Ingestion(None, file.study, file.path.parent, folder).in_memory()
    except (InputError, DownloadError) as error:
        if isinstance(error, InputError) and (data_dir or "no file matches" not in str(error)):
            raise
        cause = str(error).replace("--data-dir", "open_study")
        raise InputError(
            f"{cause}; give the folder of its files as data_dir, or download them with run_study"
        ) from None
    # What an ingest refuses is refused now, and not by some later forecast.
    knowledge = Knowledge(file.study, data)
    knowledge.series_table()
    StudyAccounts(knowledge).outcome_table()
    return LoadedStudy(file.study, data, outside, tuple(remarks))
