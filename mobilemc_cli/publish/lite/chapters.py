"""A chapter as JupyterLite gets it."""

import json
import posixpath
from collections.abc import Collection, Mapping
from pathlib import Path
from urllib.parse import quote

from nbformat import NotebookNode

from ...notebooks import fingerprints, plain, sources, storage, worksheets

__all__: list[str] = []

# The seconds that slow cells took, by page and id, from `python -m tools.pyodide`.
TIMES = Path(__file__).with_name("times.json")
_KERNEL = {"name": "python", "display_name": "Python (Pyodide)", "language": "python"}


def runs(book: Path, page: Path) -> bool:
    """Whether a page has Python to run. A worksheet is answered in its own page."""
    if page.suffix != ".ipynb" or page.is_relative_to(sources.WORKSHEETS):
        return False
    notebook = storage.read(book / page)
    language = notebook.metadata.get("kernelspec", {}).get("language", "python")
    has_code = any(cell.cell_type == "code" for cell in notebook.cells)
    return language == "python" and has_code and not worksheets.is_one(notebook)


def convert(
    notebook: NotebookNode,
    page: Path,
    numbers: Mapping[str, str],
    names: Collection[str],
) -> NotebookNode:
    """A plain copy that knows its edition, and links to the site's pages, `names`."""

    def relink(address: str) -> str | None:
        target = posixpath.normpath(posixpath.join(page.parent.as_posix(), address))
        name = posixpath.splitext(target)[0]
        # Only the browser knows the site's address, so page.js follows these.
        return f"#book/{quote(name)}.html" if name in names else None

    copy = plain.convert(notebook, numbers, relink)
    edition = fingerprints.of([cell.source for cell in copy.cells])[:16]
    copy.metadata.update(kernelspec=_KERNEL, mobilemc_edition=edition)
    return copy


def times(page: Path) -> dict[str, int]:
    """The seconds that each slow cell of a page is known to take, by the cell's id."""
    return json.loads(TIMES.read_bytes()).get(page.as_posix(), {})
