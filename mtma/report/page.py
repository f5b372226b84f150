"""An executed notebook, without its code, as one HTML page that needs no script and no network."""

from collections.abc import Iterator
from html import escape
from itertools import groupby
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt

_HEAD = """<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">"""


def document(title: str, *pieces: str) -> str:
    """A whole page, from its title as plain text and its body as HTML."""
    css = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    body = "\n".join(pieces)
    return (
        f'<!DOCTYPE html>\n<html lang="en">\n<head>\n{_HEAD}\n<title>{escape(title)}</title>\n'
        f"<style>\n{css}</style>\n</head>\n<body>\n<main>\n{body}\n</main>\n</body>\n</html>\n"
    )


def render(notebook: Any, title: str) -> str:
    """The notebook's text, HTML outputs and figures. Cells tagged `beside` share a row."""
    pieces = []
    for beside, cells in groupby(notebook.cells, lambda c: "beside" in c.metadata.get("tags", ())):
        shown = [piece for cell in cells for piece in _shown(cell)]
        pieces += ['<div class="beside">', *shown, "</div>"] if beside else shown
    return document(title, *pieces)


def _shown(cell: Any) -> Iterator[str]:
    if cell.cell_type == "markdown":
        yield MarkdownIt().render(cell.source)
    for output in cell.get("outputs", ()):
        data = output.get("data", {})
        if "image/png" in data:
            about = output.metadata["image/png"]
            yield (
                f'<figure><img src="data:image/png;base64,{data["image/png"].strip()}" '
                f'alt="{escape(about["alt"])}" width="{about["width"]:d}"></figure>'
            )
        elif "text/html" in data:
            yield data["text/html"]
