"""What each predictor does to the response, in the reader's terms."""

import re

import numpy as np
import pandas as pd

from mtma.effects import Effect
from mtma.files.cells import listed, quoted
from mtma.report.analysis import CONFIDENCE, Analysis
from mtma.report.findings.accuracy import predicts
from mtma.report.markup import datum, number, with_interval

MOST_LINKS = 3
FEW_VALUES = 10
_VOWEL_SOUND = r"8|1[18](?!\d)"


def summary(analysis: Analysis) -> list[str]:
    """The clear links, that of the predictor which matters most first, and the rest by name."""
    result, found = analysis.result, clear(analysis)
    response, names = quoted(analysis.response), [quoted(each.name) for each in found]
    top = analysis.effects and quoted(analysis.effects[0].name)
    if result.fitted.std() <= analysis.noise:
        return []
    if not found:
        said = f"No single predictor has a clear link with {response}, given the others."
        if predicts(analysis) and len(analysis.effects) > 1:
            said += f" Together they predict it, and the model leans most on {top}."
        return [said]
    if not evident(analysis):
        return [
            f"A test finds a link with {response} for {listed(names)}. Since the model was not "
            "shown to predict, take that as a lead and not as a finding."
        ]
    sentences = [describe(analysis, each) for each in found[:MOST_LINKS]]
    alike = [*map(quoted, result.checks.about["collinearity"])]
    others = [each.importance for each in analysis.effects if each is not found[0]]
    if others and found[0].importance > 1.2 * max(others) and names[0] not in alike:
        sentences[0] = f"{names[0]} matters most. {sentences[0]}"
    rest = []
    if names[MOST_LINKS:]:
        rest.append(f"There is also a clear link for {listed(names[MOST_LINKS:])}.")
    unclear = [quoted(each.name) for each in analysis.effects if quoted(each.name) not in names]
    unclear = [name for name in unclear if name not in alike]
    if unclear and not analysis.exact:
        rest.append(f"Given the other predictors, no clear link was found for {listed(unclear)}.")
    held = "compares rows that are alike in the other predictors, and " * bool(others)
    cause = f"A link {held}does not show a cause."
    if rest:
        return [*sentences, " ".join([*rest, cause])]
    return [*sentences[:-1], f"{sentences[-1]} {cause}"]


def evident(analysis: Analysis) -> bool:
    """Whether the model predicts, or a link passes at 1 % over the number of predictors."""
    strong = any(each.p_value * len(analysis.effects) < 0.01 for each in clear(analysis))
    return analysis.exact or strong or predicts(analysis)


def clear(analysis: Analysis) -> list[Effect]:
    """The predictors that the model uses and that pass a test, not by a single row alone."""
    lone = _lone_columns(analysis)

    def is_clear(effect: Effect) -> bool:
        columns = _columns(analysis, effect.name)
        table = analysis.coefficients.iloc[columns]
        if analysis.exact or not table.estimate.any():
            return table.estimate.any()
        if len(columns) == 1:
            return not lone[columns[0]] and (table.lower * table.upper > 0).item()
        sure = (table.lower * table.upper > 0).to_numpy()[~lone[columns]].any()
        return effect.p_value < 1 - CONFIDENCE and (sure or not lone[columns].any())

    return [each for each in analysis.effects if is_clear(each)]


def resting_on_one_row(analysis: Analysis) -> list[str]:
    """The predictors of which a single row decides some coefficient."""
    lone = _lone_columns(analysis)
    return [each.name for each in analysis.effects if lone[_columns(analysis, each.name)].any()]


def _lone_columns(analysis: Analysis) -> np.ndarray:
    """Which coefficients a row of leverage 1 decides, as the only row of a category does."""
    design, table = analysis.result.design, analysis.coefficients
    lone = np.array(table.least_squares.notna() & ~table.index.isin(analysis.result.dropped))
    X = design.standardise(design.X)[analysis.ordinary][:, lone]
    inverse = np.linalg.pinv(X)
    alone = np.einsum("ij,ji->i", X, inverse) > 1 - 1e-9
    lone[lone.copy()] = (np.abs(inverse[:, alone]) > 1e-6).any(axis=1)
    return lone


def _columns(analysis: Analysis, name: str) -> list[int]:
    """The design's columns that depend on a predictor."""
    design = analysis.result.design
    return [j for term, own in design.usable.items() if name in design.reads[term] for j in own]


def describe(analysis: Analysis, effect: Effect) -> str:
    """A predictor's link: as a rate if one holds over its whole range, or else as its course."""
    design, name = analysis.result.design, effect.name
    values, columns = analysis.sample.frame[name], _columns(analysis, name)
    partners = {n for names in design.reads.values() if name in names for n in names} - {name}
    is_factor = isinstance(values.dtype, pd.CategoricalDtype) or values.nunique() == 2
    if len(columns) == 1 and not partners and (rate := _rate(analysis, values, columns[0])):
        return rate
    course = (_extremes if is_factor else _course)(analysis, values, not partners)
    if not partners:
        return f"{course}."
    others = listed([*map(quoted, sorted(partners))])
    return f"{course}. The formula lets that change with {others}."


def _in_percent(analysis: Analysis) -> str | None:
    """The column whose plain logarithm is fitted, by the shape or by the formula."""
    shape, response = analysis.result.shape, analysis.response
    if shape.response != "linear":
        return response if shape.response == "log" and not shape.of_response.shift else None
    first = analysis.sample.responses[0]
    logged = response != first and re.fullmatch(rf"(np\.)?log\(`?{re.escape(first)}`?\)", response)
    return first if logged else None


def _rate(analysis: Analysis, values: pd.Series, column: int) -> str:
    """The change that goes with a step in the predictor, if it is the same everywhere."""
    result, logged = analysis.result, _in_percent(analysis)
    step = _step(values, result.design.X[:, column], analysis.ordinary)
    if not step or (result.shape.response != "linear" and not logged):
        return ""
    cause, size = step
    change = size * analysis.coefficients.iloc[column][["estimate", "lower", "upper"]].to_numpy()
    if logged and np.abs(change).max() > 20:
        return ""
    change = 100 * np.expm1(change) if logged else change
    sign, unit = np.sign(change[0]), "%" if logged else ""
    if times := logged and change[0] > 200:
        change, unit = 1 + change / 100, ""
    value, interval = with_interval(*(sign * change), unit=unit, signed=True)
    interval = f" ({CONFIDENCE:.0%} interval: {interval})"
    if analysis.exact:
        value, interval = datum(float(f"{abs(change[0]):.7g}")) + unit, ""
    higher = "higher" if sign > 0 else "lower"
    if values.nunique() == 2:
        amount = f"{value} times as high" if times else f"{higher} by {value}"
        return f"{cause}, {quoted(logged or analysis.response)} is {amount}{interval}."
    if logged:
        amount = f"{value} times as high a" if times else f"{_a(value)} {higher}"
        return f"{cause} goes with {amount} {quoted(logged)}{interval}."
    rise = "rise" if sign > 0 else "fall"
    return f"{cause} goes with a {rise} of {value} in {quoted(analysis.response)}{interval}."


def _a(amount: str) -> str:
    return f"{'an' if re.match(_VOWEL_SOUND, amount) else 'a'} {amount}"


def _step(values: pd.Series, column: np.ndarray, ordinary: np.ndarray) -> tuple[str, float] | None:
    """A step in a predictor that always moves its column alike: in words, and by how much."""
    name = quoted(str(values.name))
    if values.nunique() == 2:
        first, second = values.drop_duplicates().sort_values()
        size = column[values == second][0] - column[values == first][0]
        return f"Where {name} is {_level(second)} and not {_level(first)}", size
    if isinstance(values.dtype, pd.CategoricalDtype):
        return None
    x = values.to_numpy()
    if slope := _slope(x, column):
        # A step of 1 means little for a share of 0.02, or for an income of 50,000.
        spread, step = x[ordinary].std(), 1.0
        if spread >= 100 or 0 < spread <= np.ptp(x[ordinary]) < 1:
            step = 10 ** np.floor(np.log10(spread))
        return f"A rise of {datum(step)} in {name}", step * slope
    if values.nunique() <= FEW_VALUES:  # of which a tenth more is none
        return None
    if x.min() > 0 and x.max() > 1.02 * x.min() and (slope := _slope(np.log(x), column)):
        share = 0.1 if x.max() > 1.2 * x.min() else 0.01
        return f"A {share:.0%} larger {name}", np.log1p(share) * slope
    return None


def _slope(x: np.ndarray, column: np.ndarray) -> float:
    """The slope if the column is a straight line in x, and otherwise 0."""
    dx, dy = x - x[x.argmin()], column - column[x.argmin()]
    slope = dy[x.argmax()] / dx.max()
    return float(slope) if np.allclose(slope * dx, dy, 1e-6, 1e-9 * np.abs(dy).max()) else 0.0


def _expected(analysis: Analysis, name: str, values: np.ndarray) -> np.ndarray:
    """The predictions at some values of one predictor, with the others at typical values."""
    frame = analysis.sample.predictors
    typical = {
        other: column.mode()[0] if column.dtype == "category" else column.quantile(0.5, "lower")
        for other, column in frame.items()
    }
    return analysis.result.predict(pd.DataFrame(typical | {name: values})).to_numpy()


def _extremes(analysis: Analysis, values: pd.Series, alone: bool) -> str:
    """The levels with the highest and the lowest response, of those with several rows."""
    counts, name = values[analysis.ordinary].value_counts(sort=False), str(values.name)
    least = next((m for m in (5, 2) if (counts >= m).sum() >= 2), 0)
    levels = np.array(counts.index[counts >= least])
    y, shape = _expected(analysis, name, levels), analysis.result.shape
    response, high, low = analysis.response, levels[y.argmax()], levels[y.argmin()]
    if np.ptp(y) <= analysis.noise:
        return f"In a typical row, {quoted(name)} makes no difference to {quoted(response)}"
    gap, typical = number(np.ptp(y), 2), not alone or shape.response != "linear"
    if logged := _in_percent(analysis):
        ratio = y.max() / y.min() if logged == response else np.exp(np.ptp(y))
        gap, response, typical = f"{number(100 * (ratio - 1), 2)}%", logged, not alone
    where = ", in a typical row" * typical
    if len(counts) == 2:
        return (
            f"Where {quoted(name)} is {_level(high)} and not {_level(low)}, {quoted(response)} is "
            f"higher by about {gap}{where}"
        )
    rare = f" (categories with under {least} rows aside)" * (len(levels) < len(counts))
    return (
        f"By {quoted(name)}, {quoted(response)} is highest for {_level(high)}: about {gap} above "
        f"the lowest, {_level(low)}{where}{rare}"
    )


def _course(analysis: Analysis, values: pd.Series, alone: bool) -> str:
    """How the response moves over the middle nine tenths of a predictor's values."""
    name, result, usual = str(values.name), analysis.result, values[analysis.ordinary]
    ends = usual.quantile([0.05, 0.95], "nearest").to_numpy()
    ends = ends if np.ptp(ends) else np.array([values.min(), values.max()])
    x = np.linspace(ends[0], ends[1], 41)
    if values.nunique() <= FEW_VALUES:  # a formula may take these few values as categories
        x = np.unique(values[values.between(*ends)])
    y, response = _expected(analysis, name, x), quoted(analysis.response)
    bent = result.shape.predictors.get(name, "").endswith("curve")

    def move(start: int, end: int) -> str:
        change = y[end] - y[start]
        return f"{'rises' if change > 0 else 'falls'} by about {number(abs(change), 2)}"

    # The point farthest outside the two ends' values is a turn, unless it is slight.
    beyond = np.maximum(y - max(y[0], y[-1]), min(y[0], y[-1]) - y)
    turn, halfway = int(beyond.argmax()), np.interp(ends.mean(), x, y)
    if np.ptp(y) <= analysis.noise:
        course = "does not change"
    elif beyond[turn] > 0.1 * np.ptp(y):
        at = _place(x[turn], x, np.ptp(x) * 10)
        course = f"{move(0, turn)} up to around {at}, and then {move(turn, -1)}"
    else:
        early = (halfway - y[0]) / (y[-1] - y[0])
        pace = {early > 2 / 3: ", most steeply at first", early < 1 / 3: ", most steeply later"}
        course = move(0, -1) + pace.get(True, "")
        if _in_percent(analysis) == analysis.response and x[-1] > 1.5 * x[0] > 0 and bent:
            rate = 100 * (1.1 ** (np.log(y[-1] / y[0]) / np.log(x[-1] / x[0])) - 1)
            course += (
                f". On average over that range, a 10% larger {quoted(name)} goes with "
                f"{_a(number(abs(rate), 2))}% {'higher' if rate > 0 else 'lower'} {response}"
            )
    start, end = (_place(each, x, min(np.ptp(x), abs(each))) for each in ends)
    typical = len(analysis.effects) > 1 and (not alone or result.shape.response != "linear")
    return (
        f"As {quoted(name)} goes from {start} to {end}{' in a typical row' * typical}, "
        f"{response} {course}"
    )


def _place(value: float, grid: np.ndarray, like: float) -> str:
    """A value of a predictor, rounded, and without a comma where it may be a year."""
    text = min(datum(value), number(value, 3, like=like), key=len)
    return text if np.abs(grid).max() >= 10_000 else text.replace(",", "")


def _level(value: object) -> str:
    return datum(value) if isinstance(value, float) else quoted(str(value))
