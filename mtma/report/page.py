"""An executed notebook, without its code, as one HTML page that needs no script and no network."""

from pathlib import Path

from nbconvert import TemplateExporter
from nbformat import NotebookNode, v4


def render(notebook: NotebookNode, title: str) -> str:
    """The page that nbconvert makes of a notebook by `page.html.j2`. The title is plain text."""
    exporter = TemplateExporter(
        template_file="page.html.j2", template_paths=[str(Path(__file__).parent)]
    )
    return exporter.from_notebook_node(notebook, {"title": title})[0]


def document(title: str, *pieces: str) -> str:
    """A page in the same style, from pieces of HTML."""
    output = v4.new_output("display_data", {"text/html": "\n".join(pieces)})
    return render(v4.new_notebook(cells=[v4.new_code_cell(outputs=[output])]), title)
