"""The Sphinx extension that puts JupyterLite in a site, and buttons in its pages."""

import hashlib
import json
import re
import shutil
from collections import defaultdict
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from docutils import nodes
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri

from ...notebooks import storage
from .. import pages
from ..browser import runtime
from . import application, chapters

__all__: list[str] = []

FOLDER = "lite"
_STATIC = Path(__file__).parent / "static"
_SETTINGS = {
    "appUrl": "./tree",
    "faviconUrl": "./tree/favicon.ico",
    "contentsAllJsonFile": "all.json",
    # With no IndexedDB the page still opens, and page.js warns that nothing is kept.
    "enableMemoryStorage": True,
    **{
        f"{kind}StorageDrivers": ["asyncStorage", "memoryStorageDriver"]
        for kind in ("contents", "settings", "workspaces")
    },
    "exposeAppInBrowser": True,
    "showLoadingIndicator": True,
    "disabledExtensions": [
        # A service worker outlives its release, and calls on the root of the host.
        "@jupyterlite/application-extension:service-worker-manager",
        "@jupyter-notebook/notebook-extension:tab-icon",  # Its icons are missing.
    ],
}


def setup(app: Sphinx) -> dict[str, Any]:
    """Connect the buttons, and the application that they lead to."""
    lite = _Lite()
    app.connect("env-updated", lite.find_chapters)
    app.connect("doctree-resolved", lite.add_buttons)
    app.connect("build-finished", lite.write)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


class _Lite:
    """The chapters of one build. Its methods answer Sphinx's events, in this order."""

    def __init__(self) -> None:
        self.notebooks: dict[str, NotebookNode] = {}

    def find_chapters(self, app: Sphinx, env: Any) -> None:
        self.notebooks.clear()
        if app.builder.name != "html":
            return
        for name in sorted(env.found_docs):
            page = Path(env.doc2path(name, False))
            if pages.shown(app, name) and chapters.runs(Path(app.srcdir), page):
                self.notebooks[name] = pages.read(app, page)

    def add_buttons(self, app: Sphinx, doctree: nodes.document, name: str) -> None:
        """One under the title, and one above each cell that has an `invitation`."""
        if name not in self.notebooks:
            return
        cells = self.notebooks[name].cells
        for node in list(doctree.findall(nodes.container)):
            words = node.get("cell_metadata", {}).get("invitation")
            if words and (cell := cells[node["cell_index"]].get("id")):
                button = _button(words, name, run=cell)
                node.parent.insert(node.parent.index(node), button)
        # The front page opens with its film, which a button would push off the screen.
        front = name == app.config.root_doc
        invited = any("invitation" in cell.metadata for cell in cells)
        if not (front and invited) and (title := doctree.next_node(nodes.title)):
            title.parent.insert(1, _button("Run this page in your browser", name))

    def write(self, app: Sphinx, error: Exception | None) -> None:
        if error or not self.notebooks:
            return
        folder = Path(app.outdir, FOLDER)
        for stale in ("files", "api/contents"):
            shutil.rmtree(folder / stale, ignore_errors=True)
        try:
            application.unpack(folder)
            packages = application.packages()
        except ValueError as fault:
            raise pages.Refusal(fault) from None
        (folder / "packages.zip").write_bytes(packages)
        copied = app.config.mobilemc_runtime
        book = {
            "pyodide": f"../{runtime.FOLDER}/" if copied else runtime.CDN,
            "load": runtime.PACKAGES,
            "packages": f"packages.zip?v={_digest(packages)}",
            "chapters": self._write_chapters(app, folder),
        }
        _write_json(book, folder / "book.json")
        _adapt(folder)

    def _write_chapters(self, app: Sphinx, folder: Path) -> dict[str, Any]:
        numbers, facts = pages.equation_numbers(Path(app.srcdir)), {}
        for name, source in self.notebooks.items():
            page = Path(f"{name}.ipynb")
            notebook = chapters.convert(source, page, numbers, app.env.found_docs)
            (folder / "files" / page).parent.mkdir(parents=True, exist_ok=True)
            storage.write(notebook, folder / "files" / page)
            edition, seconds = notebook.metadata.mobilemc_edition, chapters.times(page)
            facts[page.as_posix()] = {"edition": edition, "seconds": seconds}
        _list_files(folder, Path(app.srcdir))
        return facts


def _button(words: str, name: str, **more: str) -> nodes.raw:
    query = urlencode({"path": f"{name}.ipynb"} | more, safe="/")
    address = f"{relative_uri(name, f'{FOLDER}/notebooks/index.html')}?{query}"
    # Not a paragraph, which a figure's slide would take for its question.
    link = (
        '<span class="mobilemc-run d-block mb-3 d-print-none">'
        '<a class="sd-btn sd-btn-outline-primary sd-text-wrap" '
        f'href="{escape(address)}">{escape(words)}</a></span>'
    )
    return nodes.raw("", link, format="html")


def _list_files(folder: Path, book: Path) -> None:
    """Write what a Jupyter server would answer when asked for each folder."""
    root, listed = folder / "files", defaultdict(list)
    for path in sorted(root.rglob("*")):
        place = path.relative_to(root)
        date = datetime.fromtimestamp((book / place).stat().st_mtime, UTC).isoformat()
        entry = {"name": path.name, "path": place.as_posix(), "writable": True}
        entry |= {"type": "directory" if path.is_dir() else "notebook"}
        listed[place.parent].append(entry | {"created": date, "last_modified": date})
    for place, content in listed.items():
        _write_json({"content": content}, folder / "api/contents" / place / "all.json")


def _adapt(folder: Path) -> None:
    """Give the application our settings, and its pages our script."""
    settings = json.loads((folder / "jupyter-lite.json").read_bytes())
    settings["jupyter-config-data"] |= _SETTINGS
    _write_json(settings, folder / "jupyter-lite.json")
    shutil.copytree(_STATIC, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    version = _digest(b"".join(path.read_bytes() for path in sorted(_STATIC.iterdir())))
    ours = (
        f'<link rel="stylesheet" href="../page.css?v={version}">'
        f'<script src="../page.js?v={version}"></script>'
    )
    for name in application.APPS:
        page = folder / name / "index.html"
        config = r'(?s)<script id="jupyter-config-data".*?</script>'
        text, found = re.subn(config, rf"\g<0>{ours}", page.read_text("utf-8"))
        if found != 1:
            raise pages.Refusal(
                "This JupyterLite's pages are not as expected. Install the version of "
                "jupyterlite-core that requirements.txt names."
            )
        page.write_text(text.replace("<html>", '<html lang="en">'), encoding="utf-8")


def _write_json(data: object, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(data), encoding="utf-8")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]
