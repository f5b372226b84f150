"""The site shares its folder with the user's reports, and touches only what it wrote itself.

Pages lie at the top. All else is in one folder of assets, with a record of every file's hash.
"""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from mtma.errors import InputError

ASSETS = "book.files"  # no report is given a name with a dot, unless the user asks for it
RECORD = "site.json"
FORMAT = 1

_SPHINX_FOLDER = r"_(?:static|images|sources|downloads)/"
# The pages of mtma 0.1.0 came with no record, and are known by their content.
_EARLIER_PAGE = re.compile(rb'<nav class="pages">|<h1 id="robust-model-averaging">')
_EARLIER_NAME = re.compile(r"(\d\d_\w+|index|scenario|paper-map|course)\.html")


def assets_name(folder: Path) -> str:
    """The name of the site's folder of assets, or the first free one."""
    if record := _record(folder):
        return record[0]
    names = (f"{ASSETS}-{number}" if number > 1 else ASSETS for number in count(1))
    return next(name for name in names if not os.path.lexists(folder / name))


def gathered(built: Path, assets: str) -> dict[str, bytes]:
    """Sphinx's output by its address in the site, with Sphinx's own folders inside ``assets``."""
    link = re.compile(rf'(<(?:a|img|link|script)\b[^<>]*="(?:\.\.?/)*)({_SPHINX_FOLDER})'.encode())
    files = {}
    for path in filter(Path.is_file, built.rglob("*")):
        name, content = path.relative_to(built).as_posix(), path.read_bytes()
        if re.match(_SPHINX_FOLDER, name):
            files[f"{assets}/{name}"] = content
        elif path.suffix in (".html", ".js"):
            files[name] = link.sub(rb"\1%b/\2" % assets.encode(), content)
    return files


def replace(files: Mapping[str, bytes], folder: Path, assets: str) -> list[Path]:
    """Put ``files`` in place of the earlier site. Returns the user's files that are in the way."""
    try:
        remove(folder)
        kept = [name for name in files if os.path.lexists(folder / name)]
        hashes = {name: _hash(files[name]) for name in sorted(files) if name not in kept}
        (folder / assets).mkdir(parents=True, exist_ok=True)
        record = json.dumps({"format": FORMAT, "hashes": hashes}, indent=0)
        (folder / assets / RECORD).write_text(record, encoding="utf-8")
        for name in hashes:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            unfinished = folder / assets / f"{RECORD}.part"  # half a file would not be recognised
            unfinished.write_bytes(files[name])
            unfinished.replace(folder / name)
    except OSError as error:
        raise InputError(f"Cannot write the site to {folder} ({error.strerror}).") from None
    return [folder / name for name in kept]


def remove(folder: Path) -> None:
    """Delete each file that is still as the site wrote it, and the folders that this empties."""
    for page in filter(_is_plain_file, folder.glob("*.html")):
        if _EARLIER_NAME.fullmatch(page.name) and _EARLIER_PAGE.search(page.read_bytes()):
            page.unlink()
    if record := _record(folder):
        assets, hashes = record
        for path in filter(_is_plain_file, [*folder.iterdir(), *(folder / assets).rglob("*")]):
            name = path.relative_to(folder).as_posix()
            if name in hashes and hashes[name] == _hash(path.read_bytes()):
                path.unlink()
        (folder / assets / f"{RECORD}.part").unlink(missing_ok=True)
        (folder / assets / RECORD).unlink()
        inner = {parent for name in hashes for parent in Path(name).parents} | {Path(assets)}
        for parent in sorted(inner, reverse=True):
            if parent.parts[:1] == (assets,) and ".." not in parent.parts:
                with suppress(OSError):  # it holds something of the user's
                    (folder / parent).rmdir()


def _record(folder: Path) -> tuple[str, dict[str, str]] | None:
    """The name of the folder of assets and the hashes in its record, if there is a site."""
    for path in sorted(folder.glob(f"{ASSETS}*/{RECORD}")):
        try:
            record = json.loads(path.read_text(encoding="utf-8"))
            version, hashes = int(record["format"]), dict(record["hashes"])
        except (OSError, ValueError, KeyError, TypeError):
            continue
        if version > FORMAT:
            raise InputError(f"The site in {folder} was written by a newer mtma.")
        return path.parent.name, hashes
    return None


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
