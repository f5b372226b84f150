"""Student notebooks: the chapters without their solutions, with a seed of the student's own."""

import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from mtma.publish import book
from mtma.publish.execute import normalise, parameterise, read, tags, write

_NOTE = """\
> **Your copy.** Its data is drawn with seed {seed}. Run the cells in order: the collapsed ones
> write parts of the text from your results. Numbers that the rest of the text quotes for simulated
> data may be those of the book's seed, 0, and so differ a little from yours.
> In each exercise, replace `None` with your answer and run the cell below it to check."""

_CITATION = re.compile(r"\]\(\.\./docs/references\.md#([\w-]+)\)")


def student_notebook(script: Path, seed: int) -> NotebookNode:
    """A chapter with no solution and no output, whose ``seed`` papermill has set."""
    notebook = read(script)
    notebook.cells = [cell for cell in notebook.cells if not tags(cell) & {"solution", "claim"}]
    notebook.cells.insert(1, new_markdown_cell(_NOTE.format(seed=seed)))
    _add_references(notebook)
    del notebook.metadata["jupytext"]  # a student's copy is paired with no script
    return book.collapse_prose(normalise(parameterise(notebook, {"seed": seed})))


def write_course(seed: int, folder: Path) -> list[Path]:
    """Write the student notebooks, and return those left alone because they hold other work."""
    folder.mkdir(parents=True, exist_ok=True)
    kept = []
    for script in book.chapters():
        notebook, path = student_notebook(script, seed), folder / f"{script.stem}.ipynb"
        if not path.exists():
            write(notebook, path)
        elif path.read_bytes().strip() != nbformat.writes(notebook).encode():
            kept.append(path)
    return kept


def _add_references(notebook: NotebookNode) -> None:
    """End with the entries that the cells cite, since a copy travels without the repository."""
    text = (book.ROOT / "docs" / "references.md").read_text(encoding="utf-8")
    entries = {  # the first paragraph under each heading, by its anchor
        heading.lower().replace(" ", "-"): entry
        for heading, entry in re.findall(r"(?m)^### (.+)\n+((?:.+\n?)+)", text)
    }
    cited = {anchor for cell in notebook.cells for anchor in _CITATION.findall(cell.source)}
    for cell in notebook.cells:
        cell.source = _CITATION.sub("](#References)", cell.source)  # Jupyter keeps the capital
    works = [entries[anchor].strip() for anchor in sorted(cited & set(entries))]
    if works:
        notebook.cells.append(new_markdown_cell("\n\n".join(["## References", *works])))
