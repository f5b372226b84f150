"""The committed notebooks are in step with their scripts, and follow docs/notebooks.md."""

import base64
import re

import pytest

from mtma.publish import book, site
from mtma.publish.execute import read, tags
from mtma.publish.selfcheck import CORRECT

every_notebook = pytest.mark.parametrize("script", book.scripts(), ids=lambda path: path.stem)
every_chapter = pytest.mark.parametrize("script", book.chapters(), ids=lambda path: path.stem)

MACHINE_PATH = re.compile(r"(?<![\w.])/(home|Users|root|tmp|work|opt|usr|var)/|[A-Z]:\\|site-pack")
ROLES = {"exercise": "E", "starter": "T", "solution": "S", "check": "C"}


def stored(script):
    return site.stored([script])[script]


def outputs(script):
    return [output for cell in stored(script).cells for output in cell.get("outputs", ())]


def content(notebook):
    return [(cell.cell_type, cell.source, tags(cell)) for cell in notebook.cells]


def test_every_notebook_has_a_script_and_every_script_a_notebook():
    notebooks = {path.stem for path in book.NOTEBOOKS.glob("*.ipynb")}
    assert notebooks == {path.stem for path in book.scripts()}


def test_the_readme_shows_the_first_chapters_figure():
    (cell,) = (cell for cell in stored(book.chapters()[0]).cells if "readme" in tags(cell))
    assert book.README_FIGURE.read_bytes() == base64.b64decode(cell.outputs[0].data["image/png"])


@every_notebook
def test_the_pair_is_in_step(script):
    advice = f"run: python -m mtma.publish refresh {script.stem}"
    assert content(stored(script)) == content(read(script)), advice
    assert stored(script).metadata.kernelspec.name == "python3"
    assert read(script).metadata.jupytext.formats == "ipynb,py:percent"


@every_notebook
def test_computed_prose_and_nothing_else_is_collapsed(script):
    for cell in stored(script).cells:
        assert cell.metadata.get("jupyter", {}).get("source_hidden", False) == (
            "prose" in tags(cell)
        )


@every_notebook
def test_it_was_executed_once_from_top_to_bottom(script):
    counts = [cell.execution_count for cell in stored(script).cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert outputs(script)
    assert not [o for o in outputs(script) if o.output_type == "error" or o.get("name") == "stderr"]


@every_notebook
def test_outputs_hold_nothing_of_the_machine(script):
    for output in outputs(script):
        texts = [text for kind, text in output.get("data", {}).items() if kind.startswith("text/")]
        for text in [*texts, output.get("text", "")]:
            text = re.sub(r"base64,[\w+/=]+", "", text)  # a picture's code can spell anything
            assert not MACHINE_PATH.search(text), text
            assert not re.search(r" at 0x[0-9a-f]+", text), text


@every_notebook
def test_every_figure_has_alt_text(script):
    for output in outputs(script):
        if any(kind.startswith("image/") for kind in output.get("data", {})):
            assert len(output.metadata.get("image/png", {}).get("alt", "").split()) >= 5


@every_chapter
def test_a_chapter_opens_with_its_title_aims_prerequisites_and_seed(script):
    cells = read(script).cells
    assert cells[0].source.startswith(f"# {int(script.stem[:2])}. ")
    assert "**Aims.**" in cells[0].source
    assert "**Prerequisites.**" in cells[0].source
    (parameters,) = (cell.source for cell in cells if "parameters" in tags(cell))
    assert re.search(r"(?m)^seed = 0\b", parameters)


@every_chapter
def test_a_chapter_leaves_plotting_and_installing_out_of_its_cells(script):
    code = "\n".join(cell.source for cell in read(script).cells if cell.cell_type == "code")
    assert not re.search(r"matplotlib|sys\.path|pip install|https?://|default_rng\(\)", code)


@every_chapter
def test_a_chapter_has_two_to_six_exercises_with_starter_solution_and_check(script):
    roles = "".join(ROLES.get(tag, "") for cell in read(script).cells for tag in tags(cell))
    assert re.fullmatch(r"(ET+S+C+S*){2,6}", roles), roles


@every_chapter
def test_the_solutions_pass_their_checks(script):
    for cell in stored(script).cells:
        if "check" in tags(cell):
            assert set(cell.outputs[0].text.splitlines()) == {CORRECT}, cell.source
