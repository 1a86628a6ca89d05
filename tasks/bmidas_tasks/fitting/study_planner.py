"""The planner of one study."""

from functools import partial
from pathlib import Path

from bmidas_core.design.sample import SampleSpec
from bmidas_core.history.world import StudyWorld
from bmidas_core.planning import Node, Planner
from bmidas_core.planning.keys import key_of
from bmidas_core.study.spec import StudySpec, model_of
from bmidas_tasks.fitting.records import code_version


class StudyPlanner(Planner):
    """`path` is the study's file, for messages."""

    world: StudyWorld

    def __init__(self, world: StudyWorld, path: Path, sample: SampleSpec, seed: int, sweeps: int | None) -> None:
        study = world.knowledge.study
        model = partial(model_of, study, path, sweeps=sweeps)
        super().__init__(world, model, sample, seed, code=code_version(), data=_treatment(study))

    def data_kind(self, node: Node) -> str:
        """The weakest label among the panels of the forecast's own day."""
        return self.world.data_kind(self.panels_of(node))


def _treatment(study: StudySpec) -> str:
    """A digest of how the study treats its data, so that a change there is never taken for news."""
    cosmetic = {"description", "group", "released"}
    shaping = {"name", "include", "exclude", "rename", "transform", "lag_days"}
    return key_of(
        study.model_dump(mode="json", include={"timing", "lags", "related", "components_total"}),
        study.target.model_dump(mode="json", exclude={"units"}),
        [source.model_dump(mode="json", include=shaping) for source in getattr(study, "sources", ())],
        [component.model_dump(mode="json", exclude={"models", "model_options"}) for component in study.components],
        {
            name: own
            for name, settings in study.series.items()
            if (own := settings.model_dump(mode="json", exclude=cosmetic, exclude_defaults=True))
        },
        # Left out when there is none, so that the digests of stored fits stay valid.
        *filter(None, [study.country]),
    )[:12]
