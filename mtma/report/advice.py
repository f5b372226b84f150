"""What both `mtma fit` and a report warn of: a better shape, many ties, an undecidable pair."""

from collections.abc import Sequence
from typing import NamedTuple

from mtma.comparison import held_out_errors
from mtma.errors import InputError
from mtma.extensions import shapes
from mtma.extensions.scales import Shape
from mtma.files.cells import joined, quoted
from mtma.report.fitting import fit
from mtma.report.markup import datum, percent
from mtma.report.sample import Sample
from mtma.report.settings import Settings
from mtma.result import Result

WORTH_SAYING = 0.05  # the least share of the error that another shape must save
FEW_ROWS = 200  # with fewer, the best of many shapes owes much of its lead to luck


class Better(NamedTuple):
    """A shape that predicts better than the straight line."""

    shape: Shape
    saving: float  # the share of the line's held-out error that it saves, outliers aside

    def advice(self, response: str) -> str:
        """What the shape is, how much better, and how to get it."""
        return (
            "Another shape suits this data better than a straight line: with "
            f"{in_words(self.shape, response)}, misses on unseen rows were about "
            f"{percent(self.saving)} smaller (outliers aside). Run again with --shape auto."
        )


def better_shape(sample: Sample, result: Result, settings: Settings) -> Better | None:
    """The shape that `auto` would take, if the user left the default and it is clearly better.

    Where most responses are one value, a shape can gain by merely guessing that value.
    """
    if settings.shape != "linear" or result.observed.value_counts(normalize=True).iloc[0] > 0.5:
        return None
    design = result.design
    try:
        shape = shapes.choose(design)
        if shape.is_linear or shape.errors is None:
            return None
        saving = 1 - shape.errors[shape.name] / shape.errors["linear-linear"]
        if saving >= WORTH_SAYING and len(design.y) < FEW_ROWS:  # choose anew inside each fold
            folds, outliers = min(10, len(design.y)), flagged_with_auto(sample)
            auto, line = (
                held_out_errors(design, "MA_R", folds=folds, seed=settings.seed, shape=name)
                .errors["MA_R"]
                .drop(outliers)
                for name in ("auto", "linear")
            )
            saving = 1 - auto.abs().mean() / line.abs().mean()
    except InputError:  # too few rows to tell
        return None
    return Better(shape, saving) if saving >= WORTH_SAYING else None


def flagged_with_auto(sample: Sample) -> list[int]:
    """The lines that `--shape auto` would flag. They are the same for every method."""
    return [*fit(sample, "MA_R", "auto")[0].outliers]


def in_words(shape: Shape, response: str) -> str:
    """What a shape does, such as 'the logarithm of "price", and a curve in "carat"'."""
    kinds: dict[str, list[str]] = {"sqrt": [], "log": [], "curve": [], "linear": []}
    for name, scale in [(response, shape.of_response), *shape.of_predictors.items()]:
        plus = f" plus {datum(scale.shift)}" if scale.shift and not scale.knots else ""
        kinds["curve" if scale.knots else scale.kind].append(quoted(name) + plus)
    words = {"sqrt": "the square root of", "log": "the logarithm of", "curve": "a curve in"}
    *parts, last = (f"{words[kind]} {joined(kinds[kind], 4)}" for kind in words if kinds[kind])
    return ", ".join([*parts, f"and {last}" if parts else last])


def ties(result: Result) -> str:
    """A warning if the response has only two values, or one value in most rows."""
    shares, response = result.observed.value_counts(normalize=True), quoted(result.observed.name)
    value, share, rows = shares.index[0], shares.iloc[0], len(result.observed)
    if round(share * rows) >= rows - 1 or rows < 6:
        return ""
    if share <= 0.5:
        return (
            f"{response} has only two values, which logistic regression suits better."
            if len(shares) == 2
            else ""
        )
    word = "zero" if value == 0 else datum(value)
    said = (
        f"Most responses are {word}: {response} is {datum(value)} in {percent(share)} of the rows."
    )
    if (result.fitted - value).abs().max() <= 1e-9 * (result.observed - value).abs().max():
        said += (
            f" {result.method} follows that majority and predicts {datum(value)} for every row, "
            "which does not show that the predictors are of no use."
        )
    if len(shares) == 2:
        return f"{said} With only two values, logistic regression suits it better."
    return f"{said} Two models may suit better: whether it is {word}, and if not, its size."


def undecided(sample: Sample, result: Result) -> list[str]:
    """A warning for each group of rows of which the data cannot tell the odd one."""
    return [
        f"The data cannot decide between {named_rows(sample, [*lines])}: they disagree, and no "
        "other row bears on them. Whichever is flagged, check them all."
        for lines in result.undecided
    ]


def named_rows(sample: Sample, lines: Sequence[int], most: int = 5) -> str:
    """Rows by their id and their line in the file."""
    names = [f"{sample.ids[line] or 'no id'} (line {line})" for line in lines]
    return f"{sample.ids.name} {joined(names, most)}"
