"""Build the book: ``python -m mtma.publish {refresh,site,course,clean}``."""

import argparse
import os
import sys
from pathlib import Path

from mtma.errors import InputError
from mtma.publish import book, course, site


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m mtma.publish", description="Build the book.")
    commands = parser.add_subparsers(dest="command", required=True)
    refresh = commands.add_parser("refresh", help="run notebooks and rewrite their .ipynb files")
    pages = commands.add_parser("site", help="run notebooks and write their pages")
    students = commands.add_parser("course", help="write student notebooks")
    clean = commands.add_parser("clean", help="delete the site's pages and nothing else")
    for command in (refresh, pages):
        command.add_argument("names", nargs="*", help="such as 04 or scenario (default: all)")
    for command in (pages, students, clean):
        command.add_argument("--out", type=Path, default=book.ROOT / "reports")
    pages.add_argument("--stored", action="store_true", help="use the .ipynb files; run nothing")
    students.add_argument("--seed", type=int, nargs="+", default=[1], help="one for each student")
    return parser


def _site(names: list[str], stored: bool, folder: Path) -> None:
    scripts = [path for path in book.scripts(names) if names or path in site.sources()]
    for script in set(scripts) - set(site.sources()):
        raise InputError(f"{script.name} is not a page of the site.")
    site.require_sphinx()  # before minutes are spent on the notebooks
    for path in site.write_site({} if stored else dict(book.run(scripts)), folder):
        print(f"Kept {path}, which is not the site's. Move it to get the site's own.")
    print(f"Open {folder / (scripts[0].stem if names else 'index')}.html")


def _course(seeds: list[int], out: Path) -> None:
    if min(seeds) < 0:
        raise InputError(f"A seed cannot be negative, as {min(seeds)} is.")
    for seed in seeds:
        folder = out / "course" / f"seed-{seed}"
        for path in course.write_course(seed, folder):
            print(f"Kept {path.name}, which may hold answers. Delete it to get a new one.")
        print(f"Student notebooks are in {folder}")


def main() -> int:
    """Run the command line, and return its exit status."""
    options = _parser().parse_args()
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # for the kernels, of which each core has one
    try:
        if options.command == "refresh":
            book.refresh(book.scripts(options.names))
        elif options.command == "site":
            _site(options.names, options.stored, options.out)
        elif options.command == "course":
            _course(options.seed, options.out)
        else:
            site.remove_site(options.out)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
