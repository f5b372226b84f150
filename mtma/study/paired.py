"""A simulation table for a notebook: each published line above ours, with the ledger's verdicts."""

import pandas as pd

from mtma.errors import InputError
from mtma.methods import PAPER
from mtma.study import ledger

#: Each verdict's sign, which carries the meaning, and its class, which only adds a tint.
SIGNS = {
    ledger.WITHIN: ("✓", "within"),
    ledger.EXPLAINED: ("†", "explained"),
    ledger.NOT_REPRODUCED: ("✗", "missed"),
}
#: The colours are translucent or the page's own, so that they suit a light and a dark theme.
STYLE = """<style>
div.paired { overflow-x: auto; max-width: 100%; }
div.paired table { border-collapse: separate; border-spacing: 0; table-layout: auto; margin: 0;
  display: table; width: auto; overflow: visible; font-size: 13px; line-height: 1.4;
  font-variant-numeric: tabular-nums; }
div.paired table :is(th, td) { padding: 2px 5px; border: 0; text-align: left; white-space: nowrap; }
div.paired table tbody tr:is(:nth-child(n), :hover) { background: none; }
div.paired table tbody tr:first-child > * { border-top: 1px solid #8888; padding-top: 5px; }
div.paired table tbody tr:last-child > * { padding-bottom: 5px; }
div.paired table tr > th:first-child { position: sticky; left: 0;
  background: var(--pst-color-background, var(--jp-layout-color0, Canvas)); }
div.paired table tbody th { font-weight: normal; }
div.paired table tbody th span { float: right; margin-left: 8px; }
div.paired table td.explained { background: #e69f0033; }
div.paired table td.missed { background: #d5005e38; }
p.paired { font-size: 13px; margin: 4px 0; }
</style>"""
KEY = (
    '<p class="paired"><b><u>Underlined</u></b>: the lowest error of its line. '
    + " · ".join(f"{sign}&nbsp;{verdict}" for verdict, (sign, _) in SIGNS.items())
    + "</p>"
)


class Paired:
    """The rows of Tables 1 to 4 that a query on the ledger picks, such as ``"table == 1"``."""

    def __init__(self, query: str, lines: pd.DataFrame | None = None) -> None:
        self.lines = (ledger.load() if lines is None else lines).query("table <= 4").query(query)
        methods = self.lines["method"].tolist()
        if not methods or methods != len(methods) // len(PAPER) * list(PAPER):
            raise InputError(f"{query!r} must pick whole rows of Tables 1 to 4.")
        self.rows = [self.lines[i : i + len(PAPER)] for i in range(0, len(methods), len(PAPER))]

    def __repr__(self) -> str:
        text = {}
        for row in self.rows:
            signed = row["ours"].map("{:.4f}".format) + [SIGNS[v][0] for v in row["verdict"]]
            where = (int(row["table"].iloc[0]), row["contamination"].iloc[0], *_labels(row))
            text[*where, "paper"] = row["published"].map("{:.4f} ".format).tolist()
            text[*where, "ours"] = signed.tolist()
        return pd.DataFrame(text, list(PAPER)).T.to_string()

    def _repr_html_(self) -> str:
        name = "Table " + ", ".join(map(str, self.lines["table"].unique()))
        head = "".join(f'<th scope="col">{method}</th>' for method in PAPER)
        return (
            f'{STYLE}\n<div class="paired" role="region" tabindex="0" aria-label="{name}"><table>\n'
            f'<thead><tr><th scope="col">{name}</th>{head}</tr></thead>\n'
            + "\n".join(map(_pair, self.rows))
            + f"\n</table></div>\n{KEY}"
        )


def _labels(row: pd.DataFrame) -> tuple[str, str]:
    first = row.iloc[0]
    if first["table"] == 4:
        return "Case " + "I" * first["case"], f"σ = {first['sigma']:g}"
    return f"n = {first['n']}", f"R² = {first['r2']:g}"


def _pair(row: pd.DataFrame) -> str:
    """One setting: the paper's line, and ours with its verdicts."""
    paper = [f"<td>{number}</td>" for number in _numbers(row["published"])]
    ours = [
        f'<td class="{SIGNS[verdict][1]}" title="{verdict}">{number} {SIGNS[verdict][0]}</td>'
        for number, verdict in zip(_numbers(row["ours"]), row["verdict"], strict=True)
    ]
    lines = [
        f'<tr><th scope="row"><b>{label}</b> <span>{source}</span></th>{"".join(cells)}</tr>'
        for label, source, cells in zip(_labels(row), ("paper", "ours"), (paper, ours), strict=True)
    ]
    return f"<tbody>{''.join(lines)}</tbody>"


def _numbers(errors: pd.Series) -> list[str]:
    """To four decimals, with the lowest marked; and any that is level with it as shown."""
    lowest = f"{errors.min():.4f}"
    return [f"<b><u>{n}</u></b>" if n == lowest else n for n in errors.map("{:.4f}".format)]
