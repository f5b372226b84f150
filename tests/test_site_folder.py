"""Writing and cleaning the site leave the user's files alone, whatever they are named."""

import json

import pytest

from mtma.errors import InputError
from mtma.publish import site
from mtma.publish.site import folder as output

PAGE = '<link href="_static/a.css"><code>href=&quot;_static/</code><img src="./_images/b.png">'


def write(files, folder):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def contents(folder):
    files = filter(lambda path: path.is_file(), folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in files}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "reports"


@pytest.fixture
def build(tmp_path_factory, out):
    def build(*names):
        built, assets = tmp_path_factory.mktemp("built"), output.assets_name(out)
        write(dict.fromkeys([*names, "_static/a.css", "_images/b.png", "objects.inv"], PAGE), built)
        return output.replace(output.gathered(built, assets), out, assets)

    return build


def test_a_page_that_is_gone_goes_and_cleaning_leaves_nothing(build, out):
    build("index.html", "old.html")
    assert build("index.html") == []
    assert {path.name for path in out.iterdir()} == {"index.html", "book.files"}
    assert contents(out)["index.html"] == PAGE.replace('"_s', '"book.files/_s').replace(
        "./_", "./book.files/_"
    )
    site.remove_site(out)
    assert not list(out.iterdir())


def test_reports_named_like_the_sites_files_are_untouched(build, out):
    names = ["_static", "_images", "_sources", "book.files", "search.html", "course/seed-1"]
    mine = {f"{name}/{file}": "mine" for name in names for file in ("report.html", "site.json")}
    mine |= {"index.html": "<h1>A batch</h1>", "report.html": "mine", "01_mine.html": "mine"}
    write(mine, out)
    for _ in range(2):
        kept = build("index.html", "search.html", "api.html")
        assert set(kept) == {out / "index.html", out / "search.html"}
        assert mine.items() <= contents(out).items()
        added = {name.split("/")[0] for name in contents(out).keys() - mine}
        assert added == {"api.html", "book.files-2"}
    site.remove_site(out)
    assert contents(out) == mine


def test_what_the_user_writes_over_or_into_the_site_stays(build, out):
    build("index.html")
    mine = {"index.html": "mine", "book.files/report.html": "mine", "book.files/_static/x": "mine"}
    write(mine, out)
    assert build("index.html") == [out / "index.html"]
    site.remove_site(out)
    assert contents(out) == mine


def test_the_first_releases_pages_are_replaced(build, out):
    earlier = {"index.html": '<h1 id="robust-model-averaging">', "02_x.html": '<nav class="pages">'}
    write(earlier | {"my copy.html": earlier["02_x.html"]}, out)
    assert build("index.html") == []
    assert {path.name for path in out.iterdir()} == {"index.html", "my copy.html", "book.files"}


def test_a_newer_record_and_a_file_in_place_of_the_folder_are_refused(build, out):
    out.write_text("a file", encoding="utf-8")
    with pytest.raises(InputError, match="Cannot write the site"):
        build("index.html")
    out.unlink()
    write({"book.files/site.json": json.dumps({"format": output.FORMAT + 1, "hashes": {}})}, out)
    with pytest.raises(InputError, match="newer mtma"):
        site.remove_site(out)
