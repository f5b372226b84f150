"""What a report computes, and whether its sentences are true of the data."""

import datetime
import io
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import mtma
from mtma.errors import InputError
from mtma.methods import METHODS
from mtma.report import effort, figures, sections, template
from mtma.report.analysis import analyse
from mtma.report.findings import findings
from mtma.report.markup import number, with_interval
from mtma.report.settings import NAMES, Settings
from mtma.report.template import from_parameters

N = 30
x, z, e = np.random.default_rng(1).uniform(-2, 2, (3, N)).round(3)
row = np.arange(N)
g = np.array(["a", "b", "c"] * 10)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Analyse y against the given columns, with little resampling."""
    monkeypatch.setattr(effort, "MOST_REPLICATIONS", 40)
    monkeypatch.setattr(effort, "COMPARISON_BUDGET", 150)

    def run_(y, columns=None, **options):
        pd.DataFrame({"y": y, **(columns or {"x": x, "z": z})}).to_csv(
            tmp_path / "d.csv", index=False
        )
        return analyse(Settings(data=str(tmp_path / "d.csv"), response="y", **options))

    return run_


CASES = {
    "nothing predicts": (e, {}, ["no clear evidence", "None of the 30 rows"], ["greater by"]),
    "a response that is mostly one value": (
        np.where(x + 0.2 * e > 0.6, 5, 4),
        {},
        ['help to predict "y"', "squared misses were [3-7]", '"x" is greater by 1'],
        ["no clear evidence"],
    ),
    "a baseline of one row": (
        5 * x + e + 9 * (row == 7),
        {"columns": {"x": x, "g": np.where(row == 7, "A", g)}},
        ['single row decides the result for "g.a.", "g.b." and "g.c.",', '"x" is greater by 1'],
        ['Where "g"'],
    ),
    "a negative slope": (
        -5 * x + e,
        {},
        ['help to predict "y"', '"x" is greater by 1, "y" is lower by [45]', 'found for "z"'],
        ["no clear evidence"],
    ),
    "a factor": (
        9 * (g == "c") + e,
        {"columns": {"g": g, "z": z, "one": "k"}},
        ['"g" is "c" and not "a", "y" is higher by [89]'],
        ['"b"'],
    ),
    "an interaction": (
        5 * x * z + e,
        {"formula": "x*z"},
        ['coefficient of "x:z" is'],
        ["greater by"],
    ),
    "small units": (
        5 * x + e,
        {"columns": {"x": x / 100}},
        [r"by 0.01, .* by [45]\."],
        ["held equal"],
    ),
    "constant": (7 + 0 * x, {}, ['"y" is 7 in every row, so'], ["interval"]),
    "constant but one": (7 + (row == 3), {}, ["7 in every row that is not", r"4 \(line 5\)"], []),
    "exact": (3 + 2 * x, {}, ["exactly in every row\\.", "higher by 2,"], ['"z"', "interval"]),
    "one wild value": (
        5 * x + e + 1e15 * (row == 0),
        {},
        ["1 of the 30 rows is flagged", "Least squares did worse", "higher by [45]"],
        ["exactly", "nothing to predict"],
    ),
    "many flagged": (5 * x + e + 40 * (row < 9), {}, [r"9 of the 30.*So many \(30%\)"], []),
    "not robust": (
        5 * x + e + 40 * (row < 2),
        {"method": "MMA"},
        ["full weight"],
        ["little or no"],
    ),
    "missing values": (np.where(row < 2, np.nan, x + e), {}, ["2 more rows", "the 28 rows"], []),
    "constant predictor": (e, {"columns": {"x": 1}}, ["No predictor varies"], ["interval"]),
    "three rows": (e[:3], {"columns": {"x": x[:3]}}, ["tentative"], ["greater by"]),
}


@pytest.mark.parametrize("case", CASES)
def test_the_findings_are_true_and_every_section_shows(run, case):
    y, options, said, unsaid = CASES[case]
    analysis = run(y, **options)
    text = " ".join(findings(analysis))
    assert [phrase for phrase in said if not re.search(phrase, text)] == [], text
    assert [phrase for phrase in unsaid if phrase in text] == [], text
    for name in ("findings", "what_was_read", "coefficients", "weights", "flagged", "comparison"):
        assert not re.search(r"\b(nan|inf)\b", getattr(sections, name)(analysis).data)
    if case in ("constant but one", "one wild value", "constant predictor"):
        for chart in (figures.effects(analysis), analysis.result.plot_residuals()):
            chart.savefig(io.BytesIO(), dpi=20)


def test_least_squares_with_and_without_flagged_rows_is_that_of_statsmodels(run):
    y, X = 5 * x + e + 40 * (row < 2), sm.add_constant(np.column_stack([x, z]))
    analysis = run(y)
    assert sorted(analysis.flagged().line) == [2, 3]
    table = analysis.coefficients
    np.testing.assert_allclose(table.least_squares, sm.OLS(y, X).fit().params)
    np.testing.assert_allclose(table.least_squares_unflagged, sm.OLS(y[2:], X[2:]).fit().params)
    moved = sm.OLS(y, X).fit().fittedvalues[2:] - sm.OLS(y[2:], X[2:]).fit().fittedvalues
    assert f"by {np.abs(moved).mean():.1f} on average" in sections.flagged(analysis).data


def test_delete_one_errors_are_the_naive_ones_and_an_undefined_method_is_named(run, monkeypatch):
    monkeypatch.setattr(effort, "COMPARISON_BUDGET", 30_000)
    y, X = 1e6 * (5 * x + e + 40 * (row < 2)), np.column_stack([x, z])
    analysis = run(y)
    errors = analysis.validation.errors
    press = sm.OLS(y, sm.add_constant(X)).fit().get_influence().resid_press
    np.testing.assert_allclose(errors["least squares"], np.abs(press))
    without = mtma.fit(X[1:], y[1:]).predict(X[:1])[0]
    assert errors["MA_R"].iloc[0] == pytest.approx(abs(y[0] - without))
    medians = np.array([np.median(np.delete(y, i)) for i in row])
    np.testing.assert_allclose(errors["median"], np.abs(y - medians))
    table = analysis.validation.table("MA_R")
    assert table.error["least squares"] == pytest.approx(np.abs(press[2:]).mean())
    assert table.all_rows["least squares"] == pytest.approx(np.abs(press).mean())
    assert set(errors) | set(analysis.validation.absent) == {*METHODS, "least squares", "median"}
    assert re.search("Not compared: MA_H.*Huber", sections.comparison(analysis).data)


def test_folds_are_shared_and_follow_the_seed(run):
    first, again, other = (run(5 * x + e, {"x": x}, seed=seed) for seed in (1, 1, 2))
    errors = first.validation.errors
    assert first.validation.plan.folds == 10
    # With one predictor these two are the same model, so only other folds could part them.
    np.testing.assert_allclose(errors["MMA"], errors["least squares"])
    assert errors.equals(again.validation.errors) and first.coefficients.equals(again.coefficients)
    assert not errors.equals(other.validation.errors)
    assert not first.coefficients.equals(other.coefficients)
    assert "Too costly" in sections.comparison(first).data


def test_a_costly_method_goes_without_intervals_and_says_so(run, monkeypatch):
    monkeypatch.setattr(effort, "BOOTSTRAP_LIMIT", 1)
    analysis = run(5 * x + e)
    assert "too costly" in sections.coefficients(analysis).data
    assert "left open" in " ".join(findings(analysis))


def test_effort_shrinks_as_the_data_grows():
    small, large, huge = (effort.Size(*s) for s in [(21, 7, 4), (10**4, 1023, 11), (10**6, 15, 5)])
    assert effort.plan_comparison(small, "MA_R") == effort.Plan(21, 21, list(METHODS))
    plan = effort.plan_comparison(large, "MA_R")
    assert (plan.rows, plan.folds) == (10**4, 5) and "WCp" not in plan.methods
    plan = effort.plan_comparison(large, "MA_A")
    assert plan.rows < 10**4 and {"MA_A", "MMA"} <= set(plan.methods)
    counts = [effort.replications(size, "MA_R") for size in (small, large, huge)]
    assert counts[0] > counts[1] > counts[2]


def test_numbers_are_as_precise_as_their_interval():
    assert with_interval(2019.512, 2019.2, 2019.8) == ("2,019.512", "2,019.200 to 2,019.800")
    assert with_interval(123456, -50000, 250000) == ("123,000", "−50,000 to 250,000")
    assert (number(-1e-9, 3, like=1), number(np.nan), number(0)) == ("0.00", "–", "0")


def test_the_template_refuses_a_misspelt_parameter():
    variables = dict.fromkeys(NAMES) | {"data": "a.csv", "response": 2020}
    assert from_parameters(variables).response == "2020"
    with pytest.raises(InputError, match="did you mean method"):
        from_parameters(variables | {"methd": "MA_H"})


def test_the_template_passes_over_names_that_are_not_parameters(monkeypatch):
    assert from_parameters({"data": "a.csv", "date": datetime.date}).data == "a.csv"
    monkeypatch.setattr(template, "get_ipython", lambda: SimpleNamespace(user_ns_hidden={"dat": 1}))
    assert from_parameters({"data": "a.csv", "dat": 1}).data == "a.csv"
