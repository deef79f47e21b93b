"""Run the chapters on Pyodide, and compare what they print with their stored outputs.

    python -m tools.pyodide [NOTEBOOK ...]

It needs Node.js, and uses the kernel and the packages that a reader's browser gets.
Each cell's time is processor time. To start Python and import the packages takes longer
than most chapters do, so that is done once, and is in no cell's time.
"""

import argparse
import difflib
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from nbformat import NotebookNode

from mobilemc_cli.notebooks import contents, sources, storage
from mobilemc_cli.publish.browser import runtime
from mobilemc_cli.publish.lite import application, chapters

from . import runtime as assembled

_SLOW = 5  # seconds; a quicker cell needs no estimate
# These rows of a table rest on particles in float32, whose last digit differs between
# platforms. One molecule in another bin then changes every later random count.
_ROUNDING = re.compile(r"(?m)^(Molecule of \S+ µm²/s) \| .*")
_AFRESH = """
import ipywidgets, matplotlib, sympy, mobilemc_lib.book.figures.sliders
from mobilemc_lib import *
matplotlib.rc_file_defaults()
get_ipython().reset(new_session=False)
"""


class Result(NamedTuple):
    """What a cell printed, how long it took, and the size of the process after it."""

    text: str
    seconds: float
    gigabytes: float


def run(cells: Sequence[str], folder: Path) -> Iterator[Result]:
    """Run `cells` in one new kernel, on the distribution of Pyodide in `folder`."""
    with tempfile.TemporaryDirectory() as work:
        packages = Path(work, "packages.zip")
        packages.write_bytes(application.packages())
        job = {"folder": str(folder.resolve()), "packages": str(packages)}
        command = ["node", str(Path(__file__).with_suffix(".mjs"))]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe) as node:
            assert node.stdin and node.stdout
            with node.stdin as told:
                whole = job | {"load": runtime.PACKAGES, "cells": cells}
                told.write(json.dumps(whole).encode())
            yield from (Result(*json.loads(line)) for line in node.stdout)
    if node.returncode:
        raise ValueError(f"Node ended with status {node.returncode}.")


def stored(cell: NotebookNode) -> str:
    """The text of a cell's outputs. For a figure, that is the summary of its data."""
    return "".join(
        output.text if "text" in output else output.data["text/plain"] + "\n"
        for output in cell.outputs
        if "text" in output or "text/plain" in output.get("data", {})
    )


def check(
    cells: Sequence[NotebookNode], coming: Iterator[Result]
) -> tuple[int, dict[str, int]]:
    """Print each cell's time. Return how many differ, and the slow ones' seconds."""
    wrong, slow, results = 0, {}, []
    for k, cell in enumerate(cells):
        results.append(result := next(coming))
        opening = cell.source.partition("\n")[0]
        print(f"{k + 1:4} {result.seconds:6.1f} s  {opening:.64}", flush=True)
        if result.seconds >= _SLOW and "id" in cell:
            slow[cell.id] = round(result.seconds)
        texts = [
            _ROUNDING.sub(r"\1", t).splitlines() for t in (stored(cell), result.text)
        ]
        if texts[0] != texts[1]:
            wrong += 1
            changes = difflib.unified_diff(
                texts[0], texts[1], "stored", "Pyodide", n=0, lineterm=""
            )
            print(*changes, sep="\n")
    total, most = sum(r.seconds for r in results), max(r.gigabytes for r in results)
    print(f"     {total:6.1f} s in all, in {most:.1f} GB. Cells that differ: {wrong}")
    return wrong, slow


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="*", metavar="NOTEBOOK", type=Path)
    parser.add_argument("--runtime", type=Path, metavar="DIR", help="Pyodide's folder")
    parser.add_argument(
        "--store", action="store_true", help="keep the times, for the progress bars"
    )
    options = parser.parse_args()
    if not shutil.which("node"):
        parser.error("Node.js was not found. Install it, and try again.")
    book, wrong = sources.HOME, 0
    pages = [page for page in contents.pages(book) if chapters.runs(book, page)]
    by_path = {book / page: page for page in pages}
    for path in options.pages:
        if path.resolve() not in by_path:
            parser.error(f"{path} is not a chapter. Name one such as {pages[0]}.")
    code = {
        page: [c for c in storage.read(book / page).cells if c.cell_type == "code"]
        for page in [by_path[path.resolve()] for path in options.pages] or pages
    }
    script = [[_AFRESH, *(cell.source for cell in cells)] for cells in code.values()]
    try:
        coming = run([*chain(*script)], options.runtime or assembled.cached())
        for page, cells in code.items():
            print(page.as_posix(), next(coming).text, flush=True)
            differing, slow = check(cells, coming)
            wrong += differing
            if options.store:
                times = json.loads(chapters.TIMES.read_bytes())
                text = json.dumps(times | {page.as_posix(): slow}, indent=1)
                storage.write_text(text + "\n", chapters.TIMES)
    except (assembled.Unavailable, ValueError) as error:
        sys.exit(str(error))
    if wrong:
        sys.exit(f"Cells that differ from their stored outputs: {wrong}")


if __name__ == "__main__":
    main()
