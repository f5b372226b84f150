"""Arrays and data frames as a design: numbers are checked, and text becomes factors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from mtma import limits
from mtma.design import INTERCEPT, Design, refuse_repeats, unknown
from mtma.errors import InputError


def from_table(X: Any, y: Any) -> Design:
    """The design with an intercept and every column of X as a term."""
    table, response = frame(X), _response(y)
    if len(table) != len(response):
        raise InputError(f"X has {len(table)} rows but y has {len(response)}.")
    if not isinstance(X, pd.DataFrame | pd.Series):
        table.index = response.index
    elif not isinstance(y, pd.Series | pd.DataFrame):
        response.index = table.index
    elif not table.index.equals(response.index):
        raise InputError("X and y have different row labels. Align them, or pass y as an array.")
    if table.columns.empty:
        raise InputError("X has no columns: there is nothing to predict from.")
    refuse_repeats([INTERCEPT, *table.columns])
    encoder = Encoder({name: levels(column) for name, column in table.items()})
    sizes = [1 if found is None else len(found) for found in encoder.levels.values()]
    limits.check_design(len(table), 1 + sum(sizes))
    columns, terms = [INTERCEPT], {}
    for name, found in encoder.levels.items():
        own = [name] if found is None or len(found) < 2 else [f"{name}[{v}]" for v in found[1:]]
        terms[name] = tuple(range(len(columns), len(columns) + len(own)))
        columns += own
    values, name = numbers(response), str(response.name)
    rows = encoder(table)
    predictors = {
        term: rows[:, terms[term][0]]
        if found is None
        else pd.Categorical.from_codes(codes(table[term], found), found)
        for term, found in encoder.levels.items()
    }
    reads = {term: (term,) for term in terms}
    return Design(
        rows, values, table.index, name, tuple(columns), terms, encoder, {}, predictors, reads
    )


@dataclass(frozen=True)
class Encoder:
    """Turns predictors into rows of a design, the way the training data was turned."""

    levels: dict[str, pd.Index | None]  #: None for a numeric predictor

    def __call__(self, X: Any) -> np.ndarray:
        table = new_rows(X, list(self.levels))
        blocks = [np.ones(len(table))]
        for name, found in self.levels.items():
            if found is None:
                blocks.append(numbers(table[name]))
            else:
                blocks.append(codes(table[name], found)[:, None] == range(1, max(len(found), 2)))
        return np.column_stack(blocks)


def new_rows(X: Any, names: list[str]) -> pd.DataFrame:
    """The predictors ``names`` from new data: by name if it has names, otherwise by position."""
    if isinstance(X, pd.Series) and set(names) <= set(map(str, X.index)):
        X = X.to_dict()  # one row of a table
    elif isinstance(X, pd.Series) and len(names) == 1:
        X = X.to_frame(names[0])
    elif isinstance(X, pd.Series):
        raise unknown("predictor", next(n for n in names if n not in map(str, X.index)), X.index)
    if isinstance(X, dict) and all(np.ndim(value) == 0 for value in X.values()):
        X = pd.DataFrame([X])
    table = frame([X] if np.isscalar(X) else X)
    if not _has_names(X):
        if np.ndim(X) == 1 and len(X) == 0:
            return pd.DataFrame(columns=names)
        if np.ndim(X) == 1 and len(names) > 1:
            table = table.T.reset_index(drop=True)
        if table.shape[1] != len(names):
            raise InputError(f"X has {table.shape[1]} columns, but the fit used {len(names)}.")
        return table.set_axis(names, axis=1)
    for name in names:
        if name not in table:
            raise unknown("column", name, table.columns)
    refuse_repeats([name for name in table.columns if name in names])
    return table[names]


def numbers(column: pd.Series) -> np.ndarray:
    """A column as finite floats, or an error that names the column and the row."""
    if column.dtype.kind in "mMc":
        raise InputError(f"Column {column.name!r} holds {column.dtype} values, not real numbers.")
    numeric = column if types.is_numeric_dtype(column) else _parsed(column)
    values = numeric.to_numpy(dtype=float, na_value=np.nan)
    refuse(column, ~np.isfinite(values), "is not a finite number")
    refuse(column, np.abs(values) > 1e100, "is too large to square: change the column's units")
    return values


def levels(column: pd.Series) -> pd.Index | None:
    """The levels of a factor, the baseline first; None if the column is numeric."""
    refuse(column, column.isna().to_numpy(), "is missing")
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories().cat.categories
    kind = types.infer_dtype(column)
    if kind == "boolean":
        return pd.Index(sorted(column.unique()))
    if kind != "string":
        return None
    text = _parsed(column).isna().to_numpy()
    if 2 * text.sum() < len(text) and column[~text].nunique() > 5:
        refuse(column, text, "is text among numbers. If this is a factor, make it categorical")
        raise InputError(
            f"Column {column.name!r} holds numbers stored as text. Convert it with "
            "pandas.to_numeric or, if it is a factor, make it categorical."
        )
    return pd.Index(sorted(column.unique()))


def codes(column: pd.Series, known: pd.Index) -> np.ndarray:
    """Each value's position among a factor's levels."""
    found = known.astype(object).get_indexer(column.astype(object))
    refuse(column, found < 0, "is not one of the categories in the training data")
    return found


def refuse(column: pd.Series, bad: np.ndarray, why: str) -> None:
    """Raise for the first bad value of a column, if there is one."""
    if bad.any():
        ((row, value),) = column[bad].iloc[:1].to_dict().items()
        more = f" ({bad.sum()} rows in all)" if bad.sum() > 1 else ""
        raise InputError(f"Column {column.name!r}, row {row}{more}: {value!r} {why}.")


def _parsed(column: pd.Series) -> pd.Series:
    return pd.to_numeric(column.astype(object), errors="coerce")


def frame(X: Any) -> pd.DataFrame:
    """X as a data frame with text names; unnamed columns are x1, x2, ..."""
    if hasattr(X, "toarray"):
        raise InputError("X is a sparse matrix: pass X.toarray().")
    try:
        table = pd.DataFrame(X)
    except (ValueError, TypeError) as error:
        raise InputError(f"X must be a table with a row for each observation: {error}") from None
    if _has_names(X) or getattr(X, "name", None) is not None:
        return table.set_axis([str(name) for name in table.columns], axis=1)
    if hasattr(X, "columns"):  # another library's data frame
        return table.set_axis([str(name) for name in X.columns], axis=1)
    return table.set_axis([f"x{j + 1}" for j in range(table.shape[1])], axis=1)


def _has_names(X: Any) -> bool:
    """Whether X is a data frame, a dict of columns, a list of dicts or a structured array."""
    if isinstance(X, list):
        return bool(X) and isinstance(X[0], dict)
    return bool(X.dtype.names) if isinstance(X, np.ndarray) else isinstance(X, pd.DataFrame | dict)


def _response(y: Any) -> pd.Series:
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    if not isinstance(y, pd.Series):
        try:
            values = np.asanyarray(y)
        except ValueError:
            raise InputError("y must be one column, but its rows differ in length.") from None
        if values.ndim == 0 or values.size != len(values):
            raise InputError(f"y must be one column, but its shape is {values.shape}.")
        y = pd.Series(values.ravel())
    return y.rename("y" if y.name is None else y.name)
