"""A simulation table for a notebook: each published line above ours, with the ledger's verdicts."""

from itertools import groupby

import pandas as pd

from mtma.errors import InputError
from mtma.methods import PAPER
from mtma.study import ledger

#: Each verdict's sign, which carries the meaning, and a tint that suits a light or a dark page.
MARKS = {
    ledger.WITHIN: ("✓", ""),
    ledger.EXPLAINED: ("†", ";background-color:rgba(230,159,0,0.2)"),
    ledger.NOT_REPRODUCED: ("✗", ";background-color:rgba(213,0,94,0.22)"),
}
KEY = "<p><small><b><u>Underlined</u></b>: the lowest error of its line. {}</small></p>".format(
    " · ".join(f"{sign}&nbsp;{verdict}" for verdict, (sign, _) in MARKS.items())
)
LEFT = "text-align:left"  #: inline, as JupyterLab drops the sheet below from an untrusted notebook
STYLE = """<style>
div.paired { overflow-x: auto; max-width: 100%; margin-bottom: 16px; }
p.paired { margin-bottom: 0 !important; }
div.paired table { border-collapse: separate; border-spacing: 0; table-layout: auto; margin: 0;
  display: table; width: auto; overflow: visible; font-size: 13px; line-height: 1.3;
  font-variant-numeric: tabular-nums; }
div.paired table :is(th, td) { padding: 3px 5px !important; border: 0; white-space: nowrap; }
div.paired table tbody tr:is(:nth-child(n), :hover) { background: none; }
div.paired table tr.paper > * { border-top: 1px solid #8888; }
div.paired table tr:first-child > th { padding-top: 14px !important; }
div.paired table th[scope=row] { font-weight: normal; text-align: right !important; }
div.paired table tr > th:first-child { position: sticky; left: 0; border-right: 1px solid #8888;
  background: var(--pst-color-background, var(--jp-layout-color0, Canvas)); }
</style>"""


class Paired:
    """The rows of Tables 1 to 4 that a query on the ledger picks, such as ``"table == 1"``."""

    def __init__(self, query: str) -> None:
        lines = ledger.load().query("table <= 4").query(query)
        methods = lines["method"].tolist()
        if not methods or methods != len(methods) // len(PAPER) * list(PAPER):
            raise InputError(f"{query!r} must pick whole rows of Tables 1 to 4.")
        self.rows = [lines[i : i + len(PAPER)] for i in range(0, len(methods), len(PAPER))]

    def __repr__(self) -> str:
        text = {}
        for row in self.rows:
            where = (_title(row), _block(row), _label(row))
            text[*where, "paper"] = [f"{error:.4f} " for error in row["published"]]
            text[*where, "ours"] = [
                f"{r.ours:.4f}{MARKS[str(r.verdict)][0]}" for r in row.itertuples()
            ]
        return pd.DataFrame(text, list(PAPER)).T.to_string()

    def _repr_html_(self) -> str:
        head = "".join(f'<th scope="col" style="{LEFT}">{method}</th>' for method in PAPER)
        parts = [STYLE]
        for title, rows in groupby(self.rows, _title):
            parts.append(f'<p class="paired"><b>{title}</b></p>')
            parts.append(f'<div class="paired" role="region" tabindex="0" aria-label="{title}">')
            parts.append("<table>")
            for block, some in groupby(rows, _block):
                parts.append(
                    f'<tbody><tr><th scope="rowgroup" style="{LEFT}">{block}</th>{head}</tr>'
                )
                parts += [*map(_pair, some), "</tbody>"]
            parts.append("</table></div>")
        return "\n".join([*parts, KEY])


def _title(row: pd.DataFrame) -> str:
    table, share = row["table"].iloc[0], row["contamination"].iloc[0]
    return f"Table {table}" + (f", {share:.0%} of outliers" if table in (2, 3) else "")


def _block(row: pd.DataFrame) -> str:
    first = row.iloc[0]
    return "Case " + "I" * first["case"] if first["table"] == 4 else f"n = {first['n']}"


def _label(row: pd.DataFrame) -> str:
    first = row.iloc[0]
    return f"σ {first['sigma']:.1f}" if first["table"] == 4 else f"R² {first['r2']:.1f}"


def _pair(row: pd.DataFrame) -> str:
    """One setting: the paper's line, and ours with its verdicts."""
    paper = "".join(f'<td style="{LEFT}">{number}</td>' for number in _numbers(row["published"]))
    ours = "".join(
        f'<td style="{LEFT}{MARKS[v][1]}" title="{v}">{number}&nbsp;{MARKS[v][0]}</td>'
        for number, v in zip(_numbers(row["ours"]), row["verdict"], strict=True)
    )
    label = f"<b>{_label(row)}</b> paper".replace(" ", "&nbsp;")
    return (
        f'<tr class="paper"><th scope="row">{label}</th>{paper}</tr>\n'
        f'<tr class="ours"><th scope="row">ours</th>{ours}</tr>'
    )


def _numbers(errors: pd.Series) -> list[str]:
    """To four decimals, with the lowest marked; and any that is level with it as shown."""
    lowest = f"{errors.min():.4f}"
    return [f"<b><u>{n}</u></b>" if n == lowest else n for n in errors.map("{:.4f}".format)]
