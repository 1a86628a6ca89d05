"""The digest that tells a change of treatment from news."""

from bmidas_core.study.spec import StudySpec
from bmidas_tasks.fitting.study_planner import _treatment


def digest(**settings):
    study = {"target": {"series": "y"}, "series": {"y": {"seasonal": True}}, **settings}
    return _treatment(StudySpec.model_validate(study))


def test_another_country_is_another_treatment():
    assert len({digest(), digest(country="TR"), digest(country="CN")}) == 3


def test_a_study_without_a_country_keeps_its_digest_whatever_it_reports():
    assert digest() == digest(nowcast={"report": "level"}) == "11cfe2304a11"
