"""The Sphinx extension that lets a reader answer a worksheet in its page."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from sphinx.application import Sphinx

from ...notebooks import storage, worksheets
from .. import pages
from . import bundle, runtime

__all__: list[str] = []

_STATIC = Path(__file__).parent / "static"
_ENGINE = "_static/worksheet-engine.js"


def setup(app: Sphinx) -> dict[str, Any]:
    """`mobilemc_runtime` is a Pyodide to copy: an address, or a path from the book."""
    app.add_config_value("mobilemc_runtime", "", "")
    sheets = Sheets()
    app.connect("config-inited", lambda _, c: c.html_static_path.append(str(_STATIC)))
    # First, so that a bad runtime is refused before any notebook has run.
    app.connect("env-before-read-docs", _copy_runtime, priority=100)
    app.connect("env-before-read-docs", sheets.prepare, priority=600)
    app.connect("html-page-context", sheets.equip)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _copy_runtime(app: Sphinx, env: Any, names: list[str]) -> None:
    if not app.config.mobilemc_runtime or app.builder.format != "html":
        return
    source = str(app.config.mobilemc_runtime)
    if not runtime.is_address(source):
        source = str(Path(app.srcdir, Path(source).expanduser()))
    folder = Path(app.outdir, runtime.FOLDER)
    try:
        runtime.copy(source, folder)
    except ValueError as error:
        raise pages.Refusal(error) from None
    bundle.write_scripts(folder)


class Sheets:
    """The worksheets of one build."""

    def __init__(self) -> None:
        self.sheets: dict[str, dict[str, Any]] = {}

    def prepare(self, app: Sphinx, env: Any, names: list[str]) -> None:
        """Describe each worksheet for its page, and write the script that runs it."""
        if app.builder.format != "html":
            return
        for name in names:
            path = Path(env.doc2path(name))
            if not pages.shown(app, name) or path.suffix != ".ipynb":
                continue
            if not worksheets.answered_in_page(storage.read(path)):
                continue
            blank = worksheets.for_site(worksheets.read(path), False, download=True)
            self.sheets[name] = describe(blank) | {
                "name": name,
                "file": path.name,
                "notebook": pages.as_download(app, blank),
            }
        if self.sheets:
            script = bundle.engine(copied=bool(app.config.mobilemc_runtime)).encode()
            target = Path(app.outdir, _ENGINE)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(script)
            # So that a browser's cache cannot give a new page an old judge.
            self.engine = f"{_ENGINE}?v={hashlib.sha256(script).hexdigest()[:8]}"

    def equip(
        self, app: Sphinx, name: str, template: str, context: dict[str, Any], _: object
    ) -> None:
        """Give every page the side bar's counts, and a worksheet its editors."""
        if not self.sheets:
            return
        listed = {
            sheet: {
                "address": app.builder.get_target_uri(sheet),
                "ids": [cell["id"] for cell in data["cells"] if cell["checks"]],
            }
            for sheet, data in self.sheets.items()
        }
        book = {"root": context["content_root"], "sheets": listed}
        _embed(context, "mobilemc-worksheets", book)
        app.add_css_file("answers.css", priority=900)
        app.add_js_file("answers.js", loading_method="defer")
        if name in self.sheets:
            sheet = self.sheets[name] | {"engine": self.engine}
            _embed(context, "mobilemc-worksheet", sheet)
            app.add_css_file("worksheet.css", priority=950)
            for script in ("editor.js", "notebook.js", "worksheet.js"):
                app.add_js_file(script, loading_method="defer")


def describe(blank: NotebookNode) -> dict[str, Any]:
    """A student's copy as worksheet.js wants it: its code, and its judges' `imports`.

    An answer lists the places of its `checks`, which are those before the next answer.
    """
    cells: list[dict[str, Any]] = []
    answers: list[dict[str, Any]] = []
    for cell in (cell for cell in blank.cells if cell.cell_type == "code"):
        marks = cell.metadata.get("nbgrader", {})
        entry = {"source": cell.source, "checks": []}
        if marks.get("solution"):
            answers.append(entry)
            entry.update(role="answer", number=len(answers), id=marks.get("grade_id"))
            entry.update(label=f"Answer {len(answers)}")
        elif marks.get("grade"):
            entry.update(role="check", label=f"Check {len(answers)}")
            if answers:
                answers[-1]["checks"].append(len(cells))
        else:
            label = f"Given code {len(answers) + 1}" if cells else "Set-up"
            entry.update(role="given", label=label)
        cells.append(entry)
    code = "\n".join(cell["source"] for cell in cells)
    topics = sorted(set(re.findall(r'(?m)^check\(\s*"(\w+)\.', code)))
    imports = [f"import mobilemc_lib.book.checks._{topic}" for topic in topics]
    return {"cells": cells, "imports": "\n".join(imports)}


def _embed(context: dict[str, Any], name: str, data: object) -> None:
    # No "<" may reach the script element, where it could end it.
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    script = f'<script type="application/json" id="{name}">{text}</script>\n'
    context["metatags"] = context.get("metatags", "") + script
