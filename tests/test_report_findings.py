"""Whether the sentences of a report, and the advice of `mtma fit`, are true of the data."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import mtma
from mtma.cli import main
from mtma.report import effort, figures, sections
from mtma.report.analysis import analyse
from mtma.report.findings import findings
from mtma.report.settings import Settings

N = 30
x, z, e = np.random.default_rng(1).uniform(-2, 2, (3, N)).round(3)
row = np.arange(N)
g = np.array(["a", "b", "c"] * 10)

rng = np.random.default_rng(2)
size, noise, chance = np.exp(rng.normal(size=200)), rng.normal(size=200), rng.random(200)
kind = rng.choice(["low", "mid", "top"], 200)
price = 100 * size**2 * np.exp(0.1 * noise) * np.where(kind == "top", 1.5, 1 + (kind == "mid") / 5)
goods = {"kind": kind, "size": size}
spend = np.where(chance < 0.7, 0, 10 + 5 * noise**2)
POWER_LAW = r'A 10% larger "size" goes with a 2[01]\.\d+% higher "y"'  # 1.1 squared is 1.21

# The response, the options, patterns that the findings must hold, and words that they must not.
CASES = {
    "nothing predicts": (
        e,
        {},
        ["^The model did not predict", "None of the 30"],
        ["goes with", "R²"],
    ),
    "a rating that is mostly one value": (
        np.where(x + 0.2 * e > 0.6, 5, 4),
        {},
        ["Most responses are 4", 'help to predict "y"', "squared misses were [3-7]", '1 in "x"'],
        ["did not predict"],
    ),
    "mostly zero": (
        spend,
        {"columns": {"size": size}, "method": "MA_A"},
        ["^Most responses are zero", "predicts 0 for every row"],
        ["did not predict", "against the source", "--shape"],
    ),
    "a baseline of one row": (
        5 * x + e + 9 * (row == 7),
        {"columns": {"x": x, "g": np.where(row == 7, "A", g)}},
        ['single row decides part of the result for "g"', '1 in "x"'],
        ["categories of", "g["],
    ),
    "a level of two rows that disagree": (
        5 * x + e + 100 * (row == 7),
        {"columns": {"x": x, "g": np.where(np.isin(row, [7, 8]), "d", g)}},
        [r"cannot decide between rows 8 \(line 9\) and 9 \(line 10\)"],
        [],
    ),
    "a negative slope": (
        -5 * x + e,
        {},
        ['help to predict "y"', '1 in "x" goes with a fall of [45]', 'found for "z"'],
        ["did not predict", "--shape"],
    ),
    "a factor": (
        9 * (g == "c") + 3 * (g == "a") + e,
        {"columns": {"g": g, "z": z, "one": "k"}},
        [r'"y" is highest for "c": about [89]\.\d above the lowest, "b"'],
        ["g["],
    ),
    "an interaction": (
        5 * x * (g == "a") - 2 * x * (g == "b") + e / 99,
        {"columns": {"x": x, "g": g}, "formula": "x*g"},
        ['−1.46 to 1.88, "y" rises by about 17 where "g" is "a", and falls by about 6.7 where'],
        ["A rise of"],
    ),
    "a copy of a predictor": (5 * x + e, {"columns": {"x": x, "z": 2 * x}}, ["rise of"], ['"z"']),
    "a turn": (
        9 - 4 * x**2 + e,
        {"formula": "x + I(x**2)"},
        ['"y" rises by about [78].. until around −?0.[01], and then falls by about 1'],
        ["A rise of"],
    ),
    "a square that is none": (5 * x + e, {"formula": "x + x^2"}, [r"^[^.]*x.*I\(x\*\*2\)"], []),
    "a power law, as a line": (
        price,
        {"columns": goods},
        ["^Another shape.* [6-9][0-9]% smaller.*--shape auto.*logarithm", "fault of the model"],
        ["against the source", "Leaving out"],
    ),
    "a power law, found": (
        price,
        {"columns": goods, "shape": "auto"},
        [
            f"most. {POWER_LAW}",
            "about (4[7-9]|5[0-3])%",
        ],
        ["--shape", "fault of the model", "log("],
    ),
    "a power law, by formula": (
        price,
        {"columns": goods, "formula": "log(y) ~ log(size) + kind"},
        [POWER_LAW, r'predict "log\(y\)"'],
        ["--shape"],
    ),
    "shifted logarithms": (
        np.floor(np.floor(size) * 3 * np.exp(0.2 * noise)),
        {"columns": {"size": np.floor(size)}, "shape": "log-log"},
        ['As "size" goes from 0 to [45], "y" rises by about 1'],
        ["% larger", "% higher"],
    ),
    "predictors that are alike": (
        5 * x + e,
        {"columns": {"x": x, "z": x + z / 100}},
        ["help to predict", '"x" and "z" can nearly be computed'],
        ["no clear link was found", "matters most"],
    ),
    "small units": (
        5 * x + e,
        {"columns": {"x": x / 100}},
        [r"0.01 in .* rise of [45]\."],
        ["alike"],
    ),
    "constant": (7 + 0 * x, {}, ['"y" is 7 in every row, so'], ["interval"]),
    "constant but one": (7 + (row == 3), {}, ["7 in every row that is not", r"4 \(line 5\)"], []),
    "exact": (3 + 2 * x, {}, ["exactly in every row\\.", "a rise of 2 in"], ['"z"', "interval"]),
    "one wild value": (
        5 * x + e + 1e15 * (row == 0),
        {},
        ["1 of the 30 rows is flagged", "clearly more", "rise of [45]", "against the source"],
        ["exactly", "nothing to predict", "a little"],
    ),
    "a group apart": (5 * x + e + 40 * (row % 4 == 0), {}, ["8 of the 30.*all lie above"], []),
    "tenfold errors in a power law": (
        price * np.where(chance < 0.05, 10, 1),
        {"columns": goods, "shape": "auto"},
        [f"{np.sum(chance < 0.05)} of the 200 rows are flagged as unusual", "way of recording"],
        ["fault of the model"],
    ),
    "a large ratio": (
        np.exp(3 * (g == "a") + e / 9),
        {"columns": {"g": np.where(g == "a", "yes", "no")}, "shape": "log"},
        ['"yes" and not "no", "y" is (19|2[01]).* times as high'],
        ["% higher"],
    ),
    "a category that is nearly all flagged": (
        5 * x + e + np.where(row < 8, 100 * 2.0**row, 0),
        {"columns": {"x": x, "g": np.where(row < 8, "star", "plain")}},
        ['does not fit the 8 rows in which "g" is "star": it flags [4-7] of them'],
        ['found for "g"', "matters most", "cannot decide", "single row"],
    ),
    "one wild predictor": (
        5 * x + e,
        {"columns": {"x": np.where(row == 0, 999, x)}},
        ['did not predict "y" better than a guess, except in the rows that are not flagged'],
        ["help to predict"],
    ),
    "a curve in a temperature, of which a tenth more means nothing": (
        np.exp(np.sqrt(20 * chance) + 0.05 * noise),
        {"columns": {"t": 20 * chance}, "shape": "log-curve"},
        ['As "t" goes from'],
        ["% larger"],
    ),
    "a U, as a line": (
        x**2 + e / 9,
        {"columns": {"x": x}},
        ['No clear link with "y" was found for "x". The better shape may show one'],
        ["given the others"],
    ),
    "more predictors than rows": (
        5 * x[:9] + e[:9],
        {"columns": {"x": x[:9]} | {f"v{i}": noise[i::20][:9] for i in range(12)}},
        ["9 rows are few for 14 coefficients"],
        [],
    ),
    "a floor at zero": (
        np.maximum(10 * noise + 8 + chance, 0),
        {"columns": {"x": noise}},
        [f'expects a negative "y" in {np.sum(10 * noise + 8.5 < 0)} rows'],
        ["against the source"],
    ),
    "not robust": (5 * x + e + 40 * (row < 2), {"method": "MMA"}, ["full weight"], ["little or"]),
    "missing values": (np.where(row < 2, np.nan, x + e), {}, ["2 more rows", "the 28 rows"], []),
    "constant predictor": (e, {"columns": {"x": 1}}, ["No predictor varies"], ["interval"]),
    "three rows": (e[:3], {"columns": {"x": x[:3]}}, ["tentative"], ["goes with"]),
}
DRAWN = ("constant", "constant but one", "one wild value", "constant predictor", "three rows")


def saved(folder, y, columns=None):
    pd.DataFrame({"y": y, **(columns or {"x": x, "z": z})}).to_csv(folder / "d.csv", index=False)
    return str(folder / "d.csv")


@pytest.mark.parametrize("case", CASES)
def test_the_findings_are_true_and_every_section_shows(tmp_path, monkeypatch, case):
    monkeypatch.setattr(effort, "COMPARISON_BUDGET", 100)
    y, options, said, unsaid = CASES[case]
    options = dict(options)
    analysis = analyse(Settings(saved(tmp_path, y, options.pop("columns", None)), "y", **options))
    text = " ".join(findings(analysis))
    assert [phrase for phrase in said if not re.search(phrase, text)] == [], text
    assert [phrase for phrase in unsaid if phrase in text] == [], text
    for name in set(sections.__all__) - {"versions", "predictions"}:
        assert not re.search(r"\b(nan|inf|0\.0%)\b", getattr(sections, name)(analysis).data), name
    if case in DRAWN:
        draw = (figures.observed_against_expected, figures.diagnostics, figures.each_predictor)
        for chart in filter(None, (each(analysis) for each in (*draw, figures.effects))):
            chart.savefig(io.BytesIO(), dpi=20)


def test_the_headline_counts_every_row_and_a_failed_check_has_its_remedy(tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "COMPARISON_BUDGET", 100)
    analysis = analyse(Settings(saved(tmp_path, price, goods), "y"))
    errors, headline = analysis.validation.errors, findings(analysis)[1]
    stated = [float(each.replace(",", "")) for each in re.findall(r"by ([\d,.]*\d)", headline)]
    assert len(errors) == 200 and len(analysis.result.outliers) > 10
    assert stated == pytest.approx([*errors[["MA_R", "least squares", "median"]].mean()], rel=0.005)
    assert re.search(
        "Curvature: failed.*What to do: .*--shape auto", sections.checks(analysis).data
    )
    shaped = analyse(Settings(analysis.settings.data, "y", shape="auto")).validation.errors
    assert f"{1 - shaped.MA_R.mean() / errors.MA_R.mean():.0%} smaller." in findings(analysis)[0]


def test_the_card_does_not_pass_skew_beside_a_crowd_of_flags_on_one_side(tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "COMPARISON_BUDGET", 100)
    diamonds = mtma.datasets.load("diamonds")
    analysis = analyse(Settings(saved(tmp_path, diamonds.y, {"carat": diamonds.X.carat}), "y"))
    assert (analysis.flagged().residual > 0).mean() > 0.8
    assert "Skew: passed" not in sections.checks(analysis).data


def test_a_swapped_pair_is_flagged_with_the_predictor_that_gives_it_away(tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "COMPARISON_BUDGET", 100)
    height, weight = (170 + 5 * x).round(), (70 + 4 * x + e).round()
    height[4], weight[4] = weight[4], height[4]
    analysis = analyse(Settings(saved(tmp_path, weight, {"height": height, "z": z}), "y"))
    assert f">height is {height[4]:.0f}<" in sections.flagged(analysis).data


def test_sizes_of_many_magnitudes_get_logarithmic_axes_and_a_miss_in_per_cent(tmp_path):
    body, brain = size[:60] ** 3, size[:60] ** 2 * np.exp(0.3 * noise[:60])
    analysis = analyse(Settings(saved(tmp_path, brain, {"body": body}), "y", shape="log-log"))
    (ax,) = figures.each_predictor(analysis).axes
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.get_xlabel() == "body (log scale)"
    (half,) = re.findall(r"misses were under (\d+)%", findings(analysis)[1])
    press = sm.OLS(np.log(brain), sm.add_constant(np.log(body))).fit().get_influence().resid_press
    assert int(half) == pytest.approx(100 * np.median(np.abs(np.expm1(-press))), abs=3)


def test_fit_advises_a_shape_on_standard_error_and_records_the_one_used(tmp_path, capsys):
    command = ["fit", saved(tmp_path, price, goods), "--response", "y", "--json"]
    assert main(command) == 0
    out, err = capsys.readouterr()
    assert "--shape auto" in err and json.loads(out)["shape"]["name"] == "linear-linear"
    assert main(command[:-1]) == 0
    out = capsys.readouterr().out
    assert re.search("Check failed, curvature.*--shape auto", out) and "shape=" not in out
    assert main([*command, "--shape", "auto"]) == 0
    out, err = capsys.readouterr()
    record = json.loads(out)
    assert not err and record["shape"]["response"] == "log"
    assert record["params"]["log(size)"] == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize(
    ("y", "option", "warning"),
    [
        (5 * x + e, "--formula=x + x^2", "I(x**2)"),
        (1e-5 * (2 * x + e / 9) + 50 * (row == 4), "--method=MA_H", "MA_R"),
    ],
)
def test_fit_passes_on_the_librarys_warnings(tmp_path, capsys, y, option, warning):
    assert main(["fit", saved(tmp_path, y), "--response", "y", "--json", option]) == 0
    out, err = capsys.readouterr()
    (warned,) = json.loads(out)["warnings"]
    assert warning in warned and warned in err and "scaled=" not in err
