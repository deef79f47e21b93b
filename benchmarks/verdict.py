"""How long a worksheet's first verdict takes in Chromium, against bare Pyodide."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import Page, sync_playwright

from mobilemc_cli.publish import chromium
from mobilemc_cli.publish.browser import runtime
from tools import worksheet_site
from tools.runtime import cached

from .common import Row, best_time

SHEETS = worksheet_site.SHEETS
_WORKER = f"""
import {{ loadPyodide }} from "./{runtime.FOLDER}/pyodide.mjs";
const pyodide = await loadPyodide({{ packages: ["numpy", "sympy", "scipy"] }});
pyodide.runPython("import numpy, sympy, scipy.special");
postMessage("done");
"""
_BARE = """() => new Promise((resolve, reject) => {
  const worker = new Worker("/bare.js", { type: "module" });
  Object.assign(worker, { onmessage: () => resolve(), onerror: reject });
})"""


def _timed(
    context: Any, address: str, job: Callable[[Page], object], stay: float = 0
) -> float:
    """The job's seconds, from when the page has settled."""
    with context.new_page() as tab:
        tab.set_default_timeout(0)
        tab.goto(address)
        tab.evaluate("() => window.MathJax?.startup?.promise")
        seconds = best_time(lambda: job(tab), 1)
        tab.wait_for_timeout(1000 * stay)  # while the bytecode is stored
        return seconds


def _first_verdict(sheet: Path) -> Callable[[Page], None]:
    solution = worksheet_site.solutions(sheet)[0]

    def job(tab: Page) -> None:
        tab.get_by_role("textbox", name="Answer 1", exact=True).fill(solution)
        tab.get_by_role("button", name="Check 1").click()
        result = tab.wait_for_function(
            "document.querySelector('[aria-label=\"Result 1\"][aria-busy=false]')",
            polling=100,
        )
        if not (said := result.evaluate("box => box.innerText")).startswith("Correct"):
            raise RuntimeError(said)

    return job


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        settings = {"mobilemc_runtime": str(cached())}
        book = worksheet_site.write_book(Path(folder), SHEETS, **settings)
        site = worksheet_site.build_plainly(book)
        (site / "bare.js").write_text(_WORKER, encoding="utf-8")
        browser = playwright.chromium.launch(
            executable_path=chromium.find(), args=worksheet_site.OFFLINE
        )
        with worksheet_site.serving(site) as host:
            front = f"{host}/chapters/intro.html"
            times = {}
            for sheet in SHEETS:  # Bare Pyodide takes a turn before each.
                address = f"{host}/chapters/exercises/{sheet.stem}.html"
                with browser.new_context() as context:
                    bare = _timed(context, front, lambda tab: tab.evaluate(_BARE))
                with browser.new_context() as context:
                    job = _first_verdict(sheet)
                    first = _timed(context, address, job, stay=5)
                    times[sheet.stem] = bare, first, _timed(context, address, job)
    bare, *visits = np.transpose(list(times.values()))
    for visit, seconds in zip(("first", "second"), visits, strict=True):
        ratios = seconds / np.median(bare)
        yield Row(
            f"A worksheet's first verdict, on a {visit} visit",
            f"{np.median(seconds):.1f} s, or {np.median(ratios):.2f} times bare "
            f"Pyodide's imports, at the median; from {ratios.min():.2f} to "
            f"{ratios.max():.2f} ({list(times)[ratios.argmax()]})",
        )
