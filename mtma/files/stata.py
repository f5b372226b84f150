"""From a Stata file to its columns. pandas reads it."""

import io
import warnings

import pandas as pd

from mtma.errors import InputError
from mtma.files.cells import MAX_CELLS, Cell, Labelled, as_cell, check_size


def read_stata(raw: bytes) -> tuple[dict[str, list[Cell]], list[str]]:
    """The cells of each variable, and notes. If all its values have labels, it gives those."""
    try:
        frame = _read(raw, labels=False)
    except Exception as error:  # a damaged file fails anywhere in the reader
        raise InputError(f"this is not a readable Stata file ({error})") from None
    check_size(*frame.shape)
    if frame.empty:
        raise InputError("there are no rows of data")
    try:
        labelled, notes = _read(raw, labels=True), []
    except ValueError:
        labelled, notes = frame, ["Some values share a label, so no value labels were used."]
    return {name: _cells(frame[name], labelled[name]) for name in frame.columns}, notes


def _read(raw: bytes, labels: bool) -> pd.DataFrame:
    with (
        warnings.catch_warnings(action="ignore"),  # about encodings and labels read in parts
        pd.read_stata(io.BytesIO(raw), convert_categoricals=labels, iterator=True) as reader,
    ):
        try:
            return reader.read(MAX_CELLS // len(reader.variable_labels()) + 1)
        except StopIteration:
            return pd.DataFrame()


def _cells(values: pd.Series, labels: pd.Series) -> list[Cell]:
    if values.dtype == "float32":  # 61.4 as it was typed, not 61.400001525878906
        values = pd.Series(values.to_numpy().astype(str).astype(float))
    cells = [as_cell(value) for value in values.astype(object).where(values.notna(), ".")]
    if labels.dtype != "category" or not all(isinstance(x, str) for x in labels.dropna().unique()):
        return cells
    return [
        Labelled(label, cell) if isinstance(cell, float) else cell
        for label, cell in zip(labels, cells, strict=True)
    ]
