"""Fitting a sample, and predicting the rows of a second file."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import mtma
from mtma.errors import ConvergenceWarning, DroppedColumnWarning, InputError
from mtma.files.table import Table
from mtma.report.new_rows import load_new_rows
from mtma.report.sample import Sample
from mtma.report.settings import Settings
from mtma.result import Result

PREDICTION_LEVEL = 0.9


@dataclass(frozen=True, eq=False)
class Predictions:
    """A prediction and its interval for each row, or the reason why it has none."""

    rows: pd.DataFrame  # line, id, prediction, lower, upper, note
    table: Table
    notes: list[str]


def fit(sample: Sample, method: str, shape: str = "linear") -> Result:
    """The sample's fit. What `mtma.fit` would warn of is in `dropped` and `converged`."""
    options: dict[str, Any] = {} if shape == "linear" else {"shape": shape}
    with warnings.catch_warnings():
        for category in (DroppedColumnWarning, ConvergenceWarning):
            warnings.simplefilter("ignore", category)
        try:
            if sample.formula:
                return mtma.fit_formula(sample.formula, sample.frame, method, **options)
            return mtma.fit(sample.predictors, sample.frame[sample.responses[0]], method, **options)
        except InputError as error:
            raise InputError(for_analysts(error)) from None


def for_analysts(error: InputError | str) -> str:
    """A message of the library in the terms of a file, without advice on Python arguments."""
    return str(error).replace("', row ", "', line ").replace(" or scaled=True,", "")


def predict(sample: Sample, result: Result, settings: Settings) -> Predictions:
    """Predictions for the file that `settings.predict` names, or else for the sample's own rows."""
    if not settings.predict:
        return Predictions(_predicted(result, sample.predictors, sample.ids, {}), sample.table, [])
    new = load_new_rows(sample, settings)
    return Predictions(_predicted(result, new.frame, new.ids, new.reasons), new.table, new.notes)


def _predicted(
    result: Result, frame: pd.DataFrame, ids: pd.Series, reasons: dict[int, str]
) -> pd.DataFrame:
    rows = pd.DataFrame({"line": frame.index, "id": ids[frame.index].to_numpy()}, frame.index)
    rows[["prediction", "lower", "upper"]] = np.nan
    usable = frame[~frame.index.isin(reasons)]
    if len(usable):
        try:
            rows["prediction"] = result.predict(usable)
            rows[["lower", "upper"]] = result.predict_interval(usable, PREDICTION_LEVEL)
        except InputError as error:
            raise InputError(f"in the file to predict: {for_analysts(error)}") from None
    rows["note"] = [reasons.get(line, "") for line in frame.index]
    return rows
