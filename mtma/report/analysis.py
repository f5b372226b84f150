"""Everything that a report shows, computed once."""

import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mtma.design import Design
from mtma.errors import InputError
from mtma.problem import pose
from mtma.report import effort
from mtma.report.fitting import Predictions, fit, for_analysts, predict
from mtma.report.sample import Sample, load
from mtma.report.settings import Settings
from mtma.report.validation import Validation, validate
from mtma.result import Result

CONFIDENCE = 0.95


@dataclass(frozen=True, eq=False)
class Analysis:
    """A sample, its fit, and what resampling says of that fit."""

    settings: Settings
    sample: Sample
    result: Result
    noise: float  # a difference in the response that is only rounding
    # estimate, lower, upper, least_squares, least_squares_unflagged; NaN where not computed
    coefficients: pd.DataFrame
    replications: int
    interval_remark: str  # why there are no intervals, or which resamples failed
    validation: Validation
    predictions: Predictions

    @property
    def ordinary(self) -> np.ndarray:
        """Which rows are not flagged."""
        return ~self.result.design.index.isin(self.result.outliers)

    @property
    def spreads(self) -> pd.Series:
        """The standard deviation of each predictor's column over the rows that are not flagged."""
        design = self.result.design
        return pd.Series(design.X[self.ordinary, 1:].std(axis=0), design.columns[1:])

    def flagged(self) -> pd.DataFrame:
        """The flagged rows, the most unusual first."""
        result, lines = self.result, self.result.outliers
        columns = {
            "id": self.sample.ids,
            "observed": pd.Series(result.design.y, result.design.index),
            "fitted": result.fitted.where(result.fitted.abs() > self.noise, 0.0),
            "residual": result.residuals,
            "standardised_residual": result.standardised_residuals,
            "leverage": result.leverage,
            "row_weight": result.row_weights,
        }
        rows = pd.DataFrame({name: column[lines] for name, column in columns.items()})
        rows = rows.sort_values("standardised_residual", key=abs, ascending=False, kind="stable")
        return rows.rename_axis("line").reset_index()


def analyse(settings: Settings) -> Analysis:
    """Read, fit and resample, naming each step on standard error."""
    _say("Reading and fitting")
    sample = load(settings)
    result = fit(sample, settings.method, settings.shape)
    predictions = predict(sample, result, settings)
    design = result.design
    ordinary = np.flatnonzero(~design.index.isin(result.outliers))
    y = design.y[ordinary]
    noise = 1e-9 * np.ptp(y) + 1e-14 * np.abs(y).max()
    largest = sorted({term for candidate in pose(design).candidates for term in candidate})

    table = pd.DataFrame({"estimate": result.params, "lower": np.nan, "upper": np.nan})
    replications = effort.replications(effort.size_of(result), result.method)
    remark = f"Refitting {result.method} many times is too costly for data of this size."
    if replications:
        _say(f"Refitting {replications:,} resamples for the intervals")
        try:
            with warnings.catch_warnings(record=True, action="always", category=UserWarning) as met:
                bounds = result.conf_int(CONFIDENCE, replications=replications, seed=settings.seed)
            table[["lower", "upper"]] = bounds
            remark = " ".join(str(w.message) for w in met if issubclass(w.category, UserWarning))
        except InputError as error:
            replications, remark = 0, str(error)
    table["least_squares"] = _least_squares(design, largest)
    table["least_squares_unflagged"] = _least_squares(design, largest, ordinary)
    table.loc[list(result.dropped), ["least_squares", "least_squares_unflagged"]] = 0.0
    reach = np.r_[1, np.ptp(design.X[:, 1:], axis=0)]
    table = table.mask(table.abs().mul(reach, axis=0) <= noise, 0.0).rename_axis("term")

    validation = validate(result, largest, noise, settings.seed, _say)
    return Analysis(
        settings,
        sample,
        result,
        noise,
        table,
        replications,
        for_analysts(remark),
        validation,
        predictions,
    )


def _least_squares(design: Design, terms: list[str], rows: np.ndarray | None = None) -> np.ndarray:
    """The coefficients of one fit to the rows; all NaN if the rows leave one open."""
    unknown = np.full(len(design.columns), np.nan)
    try:
        problem = pose(design if rows is None else design.take(rows), [terms])
    except InputError:
        return unknown
    if rows is not None and not np.array_equal(problem.used, pose(design, [terms]).used):
        return unknown
    params = problem.in_user_units(np.linalg.lstsq(problem.X, problem.y)[0])
    return np.where(problem.used, params, unknown)


def _say(step: str) -> None:
    print(f"{step} ...", file=sys.stderr, flush=True)
