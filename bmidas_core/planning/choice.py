"""Which of a study's models can be made, and whether they read what it sets."""

from collections.abc import Sequence

from bmidas_core.errors import FitError, InputError
from bmidas_core.models.protocol import ignores
from bmidas_core.planning.planner import Planner
from bmidas_core.study.series import Lags
from bmidas_core.study.spec import StudySpec


def usable_models(planner: Planner, study: StudySpec, asked: Sequence[str] = ()) -> tuple[list[str], str]:
    """The models `asked` for; or else the study's less those whose components are absent, and a sentence on those."""
    problems = {}
    for name in (*asked, *study.models):
        try:
            planner.depth(study.target.series, name)
        except FitError as error:
            problems[name] = str(error)
    chosen = list(dict.fromkeys(asked or study.models))
    usable, lost = [name for name in chosen if name not in problems], [name for name in chosen if name in problems]
    remark = f"{' and '.join(lost)} cannot be made: {problems[lost[0]]}" if lost else ""
    if lost and (asked or not usable):
        raise InputError(remark)
    # Trying a yardstick alone makes no mistake of the settings of the study's own models.
    _check_settings_are_read(planner, study, [*usable, *(name for name in study.models if name not in problems)])
    return usable, remark and f"{remark}. The headline is {usable[0]}."


def _check_settings_are_read(planner: Planner, study: StudySpec, names: Sequence[str]) -> None:
    """A setting is for the headline and for rivals with predictors: a yardstick that reads it is no excuse."""
    fitted = {name: [planner.model(*one) for one in planner.regressions(study.target.series, name)] for name in names}
    headlines = (names[0], study.models[0])
    models = [one for name in names for one in fitted[name] if name in headlines or not ignores(one, "predictors")]
    lags = [study.lags, *(own.lags for own in study.series.values() if own.lags)]
    given = {"lags": any(own != Lags() for own in lags), "ar_lags": study.sample.ar_lags != 1}
    # Without another number of months, lags set only the curve's shape. Models that choose their own use the tent.
    given["lags.basis"] = given["lags"] and all(own.months == Lags().months and own.basis != "tent" for own in lags)
    # A combination's members warn of it instead, since they may change from one release to the next.
    given["lags.basis"] &= not planner.depth(study.target.series, names[0])
    for setting, is_set in given.items():
        if is_set and all(ignores(model, setting) for model in models):
            raise InputError(f"{setting}: the model {names[0]} does not use it; drop it, or choose one that does")
