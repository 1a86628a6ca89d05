"""The public docstrings and docs/python.md are run, and print what they show."""

import doctest
import inspect
import re
from decimal import Decimal
from pathlib import Path

import pytest

import bmidas_core
from bmidas_core.predictive import Mixture

PAGE = Path(__file__).parents[2] / "docs/python.md"
MONTE_CARLO_ERROR = Decimal("0.06")  # three standard errors of a 5% quantile, the least precise figure shown
NUMBER = r"[-+]?\d[\d,]*\.?\d*(?:e[-+]\d+)?"


def public_surface():
    for name in bmidas_core.__all__:
        found = getattr(bmidas_core, name)
        if callable(found) and not (inspect.isclass(found) and issubclass(found, Exception)):
            yield name, found
    for owner in (bmidas_core.BMIDAS, bmidas_core.BMIDASResult, bmidas_core.Backtest, bmidas_core.Density):
        for name, method in inspect.getmembers(owner, inspect.isfunction):
            if not name.startswith("_"):
                yield f"{owner.__name__}.{name}", method
    yield "Mixture", Mixture


PUBLIC = dict(public_surface())
RESULTS = ("BMIDASResult", "Backtest")  # made by the library, so their attributes are described instead


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_names_every_argument_and_its_example_runs(name):
    found = PUBLIC[name]
    text = inspect.getdoc(found)
    described = {word for line in re.findall(r"^[*\w, ]+(?= :|$)", text, re.M) for word in re.findall(r"\w+", line)}
    if name not in RESULTS:
        assert set(inspect.signature(found).parameters) - {"self"} <= described
    assert inspect.isclass(found) or "Returns" in described
    examples = doctest.DocTestParser().get_doctest(text, dict(vars(inspect.getmodule(found))), name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(examples)
    assert attempted
    assert not failed


def words_and_numbers(text):
    # How long the chains ran is up to the stopping rule.
    text = re.sub(r".* chains of .*", "", text)
    return re.sub(NUMBER, " ", text).split(), [Decimal(found.replace(",", "")) for found in re.findall(NUMBER, text)]


@pytest.mark.filterwarnings("ignore::bmidas_core.errors.NewEdgeWarning")
def test_the_worked_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    steps, names = re.findall(r"```python\n([^`]*)```\n\n```text\n(.*?)```", PAGE.read_text("utf-8"), re.S), {}
    assert len(steps) == 7
    for code, shown in steps:
        exec(code, names)
        (words, numbers), (shown_words, shown_numbers) = map(words_and_numbers, (capsys.readouterr().out, shown))
        assert words == shown_words
        # Another processor rounds differently and so draws another chain. The slopes' bounds rest on 500 draws.
        share = Decimal("0.1") if "slope" in words else 0
        for number, expected in zip(numbers, shown_numbers, strict=True):
            last_digit = Decimal(10) ** expected.as_tuple().exponent
            assert abs(number - expected) <= max(last_digit, MONTE_CARLO_ERROR, share * abs(expected)), code
