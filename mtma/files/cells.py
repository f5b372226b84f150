"""The vocabulary of the readers: cells, rows, and how text is tidied, compared and quoted."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, Self

from mtma._former import keep_former_names
from mtma.errors import InputError

MAX_CELLS = 5_000_000
RECALCULATE = "open the workbook and save it, so that its formulas are calculated"

# Only a workbook or a Stata file stores numbers as numbers. The empty string is an empty cell.
Cell = str | float

_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\u202a-\u202e\ufeff]"
)


class Uncalculated(str):
    """The text of a formula whose value is not in the file."""


class Labelled(str):
    """The label that a Stata file gives to the number `code`."""

    code: float

    def __new__(cls, label: str, code: float) -> Self:
        self = super().__new__(cls, tidy(label))
        self.code = code
        return self


class Row(NamedTuple):
    """The cells of one record, and the line of the file (from 1) on which it starts."""

    line: int
    cells: list[Cell]
    height: int = 1  # in lines: a quoted cell may have several

    @property
    def filled(self) -> list[Cell]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell != ""]

    def at(self, column: int) -> Cell:
        """The cell in a column, which is empty past the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    def is_set_off(self, previous: Self) -> bool:
        """Whether a line lies between this row and the previous one."""
        return self.line > previous.line + previous.height


def check_size(rows: int, columns: int) -> None:
    """Refuse a table that is past the limit."""
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows of {columns:,} columns are past the limit of {MAX_CELLS:,} cells"
        )


def tidy(text: str) -> str:
    """Text without what its reader cannot see: control codes, runs of spaces, split accents."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def fold(text: str) -> str:
    """Text reduced so that spellings in another letter case or width compare equal."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def as_cell(value: object) -> Cell:
    """A value that a library has read, as a number or as text."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return tidy(str(value))


def as_text(cell: Cell) -> str:
    """A cell as its author sees it: 12, not 12.0."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def quoted(cell: Cell) -> str:
    """A name or a value for a message: in quotation marks, on one line, and not too long."""
    text = tidy(as_text(cell))
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def joined(items: Sequence[object], most: int = 5) -> str:
    """Items as an English list, cut short after `most`: "a, b and 3 more"."""
    words = [str(item) for item in items[: most + 1]]
    if len(items) > most + 1:
        words[-1] = f"{len(items) - most:,} more"
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 row", "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


keep_former_names(globals())
