"""What Sphinx reads in place of a notebook's source, and what a reader downloads.

A worksheet's source holds its hidden tests, so Sphinx must neither show nor copy it.
"""

import functools
import json
import re
from pathlib import Path, PurePosixPath
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook
from sphinx.application import Sphinx
from sphinx.errors import SphinxError

from ..notebooks import plain, sources, storage, worksheets
from . import build, installer
from .cache import Cache

__all__: list[str] = []

equation_numbers = functools.cache(plain.equation_numbers)  # for one build


class Refusal(SphinxError):
    """A fault in the book, which Sphinx reports without a traceback."""

    category = "The book cannot be built"


class Pages:
    """The notebooks of one build. Its methods answer Sphinx's events, in this order."""

    def prepare(self, app: Sphinx, env: Any, names: list[str]) -> None:
        """Turn each notebook into its page, with current outputs."""
        book, config = Path(app.srcdir), app.config
        paths = [Path(env.doc2path(name, False)) for name in names if shown(app, name)]
        equation_numbers.cache_clear()
        cached = config.mobilemc_cache or Path(app.outdir).parent / build.CACHE
        try:
            self.ready = {p: read(app, p) for p in paths if p.suffix == ".ipynb"}
            ours = {p: n for p, n in self.ready.items() if _runs_here(app, p, n)}
            Cache(Path(cached), book).fill(ours)
        except ValueError as error:
            raise Refusal(error) from None
        for notebook in ours.values():
            notebook.metadata.setdefault("mystnb", {})["execution_mode"] = "off"

    def substitute(self, app: Sphinx, name: str, source: list[str]) -> None:
        """Give Sphinx the page. One that a preview leaves out keeps its headings."""
        path = Path(app.env.doc2path(name, False))
        if path in self.ready:
            source[0] = nbformat.writes(self.ready.pop(path))
        elif not shown(app, name):
            source[0] = _outline(Path(app.srcdir, path))

    def offer(
        self, app: Sphinx, name: str, template: str, context: dict[str, Any], _: object
    ) -> None:
        """Write the page's download, and keep Sphinx from copying the source there."""
        if context.get("page_source_suffix") != ".ipynb" or not context["sourcename"]:
            return
        target = Path(app.outdir, "_sources", context["sourcename"])
        context["sourcename"] = ""
        if shown(app, name):
            download = as_download(app, read(app, Path(f"{name}.ipynb"), download=True))
            target.parent.mkdir(parents=True, exist_ok=True)
            storage.write(download, target)
            script = f"mobilemcSave({json.dumps(target.read_text('utf-8'))})"
            storage.write_text(script, Path(f"{target}.js"))  # for a site on disk


def shown(app: Sphinx, name: str) -> bool:
    """Whether this build has the page in full. A preview has only a few."""
    return name in (app.config.mobilemc_only or [name])


def as_download(app: Sphinx, notebook: NotebookNode) -> NotebookNode:
    """A copy that reads well in any Jupyter, and installs the library if it can."""
    copy = plain.convert(notebook, equation_numbers(Path(app.srcdir)))
    if home := app.config.mobilemc_repository:
        installer.add_to(copy, home.requirement)
    return copy


def read(app: Sphinx, page: Path, download: bool = False) -> NotebookNode:
    """A page's notebook, less all that this site keeps from its readers."""
    if not page.is_relative_to(sources.WORKSHEETS):
        notebook = storage.read(Path(app.srcdir, page))
        if not worksheets.is_one(notebook):
            keep = app.config.mobilemc_solutions
            return notebook if keep else worksheets.without_mark_scheme(notebook)
    source = worksheets.read(Path(app.srcdir, page))
    return worksheets.for_site(source, app.config.mobilemc_solutions, download=download)


def _runs_here(app: Sphinx, page: Path, notebook: NotebookNode) -> bool:
    """Whether a plain run in Python will do. MyST-NB takes the other notebooks."""
    config, metadata = app.config, notebook.metadata
    return (
        config.nb_execution_mode != "off"
        and not config.nb_execution_allow_errors
        and not config.nb_execution_in_temp
        and not any(map(PurePosixPath(page).match, config.nb_execution_excludepatterns))
        and not any(key.startswith("execution") for key in metadata.get("mystnb", {}))
        and metadata.get("kernelspec", {}).get("language", "python") == "python"
    )


def _outline(path: Path) -> str:
    """A page's headings alone, so that numbering and links to it still work."""
    if path.suffix not in (".ipynb", ".md"):
        return path.read_text(encoding="utf-8")
    prose = re.sub(r"(?ms)^```.*?^```", "", storage.prose(path))
    headings = re.findall(r"(?m)^#+ .*", prose) or [f"# {path.stem}"]
    outline = "\n\n".join(headings) + "\n"
    if path.suffix == ".md":
        return outline
    settings = {"mystnb": {"execution_mode": "off"}}
    notebook = new_notebook(cells=[new_markdown_cell(outline)], metadata=settings)
    return str(nbformat.writes(notebook))
