from datetime import date

import numpy as np
import pytest

from bmidas_core.design.data_kinds import DataKind
from bmidas_core.errors import InputError
from knowing import knowledge_of

TABLE = """\
date,a,b,price,middle,balance
2020-01,10,1,50,,
2020-02,20,2,100,200,-1
2020-03,30,4,200,,
2020-04,40,0,,100,3
2020-05,50,,,110,4
2020-06,60,,,,
"""
STUDY = """
target.series = "a"
sources = [
    { name = "all", files = ["all.csv"], lag_days = 10 },
    { name = "absent", files = ["absent.csv"], optional = true },
    { name = "vintages", files = ["vintages.csv"], optional = true },
]
[series]
"""


def derived(folder, lines):
    (folder / "all.csv").write_text(TABLE)
    return knowledge_of(folder, STUDY + lines)


def test_each_operation_and_one_built_on_another(tmp_path):
    knowledge = derived(
        tmp_path,
        """
        twice = { ratio_of = ["net", "a"] }
        net = { sum_of = ["a", "-b", "a"], use = false }
        less = { difference_of = ["a", "b"] }
        times = { product_of = ["a", "b", "b"] }
        real = { deflate = ["a", "price"] }
        long = { splice_of = ["middle", "gone", "a"] }
        balance = { splice_of = ["balance", "a"] }
        lost = { sum_of = ["a", "gone"] }
        lost_too = { ratio_of = ["lost", "a"] }
        """,
    )
    levels = knowledge.levels(date(2020, 12, 31))
    expected = {
        "net": [19, 38, 56, 80],
        "twice": [1.9, 1.9, 56 / 30, 2],
        "less": [9, 18, 26, 40],
        "times": [10, 80, 480, 0],
        "real": [20, 20, 15],
        "long": [100, 200, 300, 100, 110, 132],
        "balance": [-11, -1, 9, 3, 4, 14],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(levels[name].values, values, err_msg=name)
    assert not {"lost", "lost_too"} & levels.keys()
    assert "net" not in [series.name for series in knowledge.panel(date(2020, 12, 31))[0].predictors]
    early = knowledge.levels(date(2020, 3, 10), ["twice", "lost"])
    assert {name: found.values.tolist() for name, found in early.items()} == {"twice": [1.9, 1.9]}


def test_a_splice_leads_with_its_true_vintage(tmp_path):
    rows = [f"fresh,2020-0{month}-01,2020-05-20,{value}" for month, value in ((2, 2), (3, 4), (4, 8))]
    (tmp_path / "vintages.csv").write_text("\n".join(["series_id,date,vintage,value", *rows]))
    knowledge = derived(tmp_path, 'joined = { splice_of = ["price", "fresh"] }\nprice.use = false')
    before, after = (knowledge.levels(date(2020, 5, day))["joined"] for day in (19, 20))
    assert (before.values.tolist(), after.values.tolist()) == ([50, 100, 200], [1, 2, 4, 8])
    # January still comes from a later copy.
    assert after.kind is DataKind.PSEUDO_REAL_TIME


def test_a_target_may_be_derived(tmp_path):
    (tmp_path / "all.csv").write_text(TABLE)
    study = STUDY.replace('series = "a"', 'series = "real"') + 'real.deflate = ["a", "price"]'
    np.testing.assert_allclose(knowledge_of(tmp_path, study).outcomes()["actual"], 1200 * np.log([1, 0.75]), atol=1e-9)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('x.ratio_of = ["a", "b"]', "all.csv: series x divides by b, which is 0 on 2020-04-30"),
        ('x.sum_of = ["a", "y"]\ny.sum_of = ["x", "b"]', "x is derived from itself: x from y from x"),
        ("middle.known_ahead = true", "middle is known ahead, but has a gap after 2020-02-29"),
        ("prices.use = false", "no source has: did you mean 'price'"),
    ],
)
def test_mistakes_are_named(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        derived(tmp_path, lines)


@pytest.mark.parametrize(("choice", "used"), [("", ["INDPRO", "PAYEMS"]), ('exclude = ["PAYEMS"]', ["INDPRO"])])
def test_a_series_left_out_of_fred_md_does_not_come_back_through_a_splice(tmp_path, choice, used):
    (tmp_path / "all.csv").write_text(TABLE)
    (tmp_path / "2020-04.csv").write_text("sasdate,PAYEMS,INDPRO\nTransform:,5,5\n2020-01,1,1\n2020-02,2,2\n")
    study = f"""
        target.series = "a"
        series.price.use = false
        series.PAYEMS.splice_of = ["price", "PAYEMS", "HOUST"]
        [[sources]]
        name = "all"
        files = ["all.csv"]
        include = ["a", "price"]
        [[sources]]
        name = "md"
        reader = "fred-md"
        files = ["2020-04.csv"]
        {choice}
    """
    assert [own.name for own in knowledge_of(tmp_path, study).panel(date(2020, 4, 30))[0].predictors] == used
