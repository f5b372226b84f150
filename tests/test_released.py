"""The two promises: released programs keep working, and what a release stored still opens."""

import ast
import json
import runpy
import shutil
from importlib import import_module
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mtma import cli
from mtma.publish import execute
from mtma.report import batch
from mtma.report.settings import Settings
from mtma.study import simulate, stored

RELEASED = Path(__file__).parent / "released"
STUDENTS = sorted(path.name for path in (RELEASED / "course").glob("*.ipynb"))
#: Intervals have been corrected since; every other column means what it meant.
INTERVALS = ["lower", "upper"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A copy of the released files, as the working folder."""
    copy = Path(shutil.copytree(RELEASED, tmp_path / "released"))
    monkeypatch.chdir(copy)
    return copy


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def assert_same_tables(new, old):
    for name in (name for name in read_json(old / "report.json")["files"] if name.endswith(".csv")):
        before, after = pd.read_csv(old / name), pd.read_csv(new / name)
        assert list(after)[: before.shape[1]] == list(before), name
        kept = [column for column in before if column not in INTERVALS]
        pd.testing.assert_frame_equal(after[kept], before[kept], rtol=1e-6, obj=name)


def test_a_released_program_gives_its_results():
    found = runpy.run_path(str(RELEASED / "program.py"))["results"]()
    for name, expected in read_json(RELEASED / "program.json").items():
        if isinstance(expected[0], str):
            assert found[name] == expected, name
        else:
            assert_allclose(found[name], expected, rtol=1e-6, atol=1e-8, err_msg=name)


def test_json_keeps_its_keys_and_values(folder, capsys):
    assert cli.main(["fit", "sales.csv", "--response", "price", "--id", "house", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    for key, expected in read_json(RELEASED / "fit.json").items():
        assert found[key] == (pytest.approx(expected) if key in ("params", "weights") else expected)


def test_a_released_report_notebook_runs_and_writes_the_same_tables(folder):
    notebook = nbformat.read(folder / "report" / "report.ipynb", as_version=4)
    (injected,) = (cell for cell in notebook.cells if "injected-parameters" in execute.tags(cell))
    injected.source += "\nout = 'again'"
    executed = execute.execute(notebook, cwd=folder / "report")
    assert "H07" in nbformat.writes(executed)
    assert_same_tables(folder / "report" / "again", RELEASED / "report")


def test_a_released_report_folder_is_replaced_and_other_files_stay(folder):
    (folder / "report" / "mine.txt").write_text("notes", encoding="utf-8")
    options = ["--response", "price", "--id", "house", "--predict", "new.csv", "--out", "report"]
    assert cli.main(["report", "sales.csv", *options, "--quiet"]) == 0
    assert (folder / "report" / "mine.txt").read_text(encoding="utf-8") == "notes"
    assert_same_tables(folder / "report", RELEASED / "report")
    before, after = (read_json(each / "report" / "report.json") for each in (RELEASED, folder))
    assert before["settings"].items() <= after["settings"].items()
    assert before["sha256"] == after["sha256"]


def test_a_released_batch_file_gives_its_jobs(folder):
    jobs = batch.jobs_from_file(Path("batch.yaml"), Settings())
    regions = [f"regions: {name}" for name in ("East", "North", "West")]
    assert [(job.name, job.error) for job in jobs] == [
        (n, None) for n in ["all", "huber", *regions]
    ]
    huber = jobs[1].settings
    assert (huber.method, huber.predictors, huber.seed) == ("MA_Ac", ("size", "age"), 7)


def test_a_released_study_loads_and_is_recomputed_beside_its_untouched_checkpoints(folder):
    study = stored.load(folder / "study")
    options = {"replications": 4, "seed": study.seed, "workers": 1, "checkpoint": "checkpoint"}
    assert_allclose(simulate(study.scenarios, study.methods, **options).errors, study.errors, 1e-5)
    for path in (RELEASED / "checkpoint").iterdir():
        assert (folder / "checkpoint" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("name", ["01_one_outlier.ipynb", "10_beyond_the_paper.ipynb"])
def test_a_released_student_notebook_runs(name):
    executed = execute.execute(nbformat.read(RELEASED / "course" / name, as_version=4))
    assert "Not attempted yet." in json.dumps([cell.get("outputs") for cell in executed.cells])


@pytest.mark.parametrize("name", STUDENTS)
def test_all_that_a_released_student_notebook_imports_is_there(name):
    cells = nbformat.read(RELEASED / "course" / name, as_version=4).cells
    tree = ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))
    imported = {"mtma": import_module("mtma")}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("mtma"):
            exec(ast.unparse(node), imported)
    assigned = {
        n.id
        for n in ast.walk(tree)
        if isinstance(getattr(n, "ctx", 0), ast.Store) and isinstance(n, ast.Name)
    }
    for node in ast.walk(tree):
        owner = getattr(node.value, "id", None) if isinstance(node, ast.Attribute) else None
        if owner in imported.keys() - assigned:
            assert hasattr(imported[owner], node.attr), ast.unparse(node)
