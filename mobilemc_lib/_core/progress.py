"""A progress bar for a person who is watching, and for nobody else."""

import importlib.util
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Report = Callable[[float], object]
_DELAY = 1.0  # seconds; a quicker job shows no bar


def silent(done: float) -> None:
    """The report that goes nowhere."""


def open_ended(report: Report, total: float, usual: float) -> Report:
    """A report for work that is `usual` or more. It slows, and never ends `total`."""
    done = shown = 0.0

    def slowing(more: float) -> None:
        nonlocal done, shown
        done += more
        before, shown = shown, total * done / math.hypot(done, usual)
        report(shown - before)

    return slowing


class _NotebookLine:
    """A stream that shows its latest line below a cell, and can be wiped."""

    encoding = "utf-8"

    def __init__(self, ipython: Any) -> None:
        self._handle = ipython.display.DisplayHandle()
        self._shown = False

    def write(self, text: str) -> None:
        if line := text.strip():
            send = self._handle.update if self._shown else self._handle.display
            send({"text/plain": line}, raw=True)
            self._shown = True

    def flush(self) -> None:
        pass

    def wipe(self) -> None:
        if self._shown:
            self._handle.update({"text/plain": ""}, raw=True)


def _kernel() -> Any:
    ipython = sys.modules.get("IPython")
    return getattr(ipython.get_ipython(), "kernel", None) if ipython else None


def in_live_notebook() -> bool:
    """Whether a person ran this cell, and not a test runner or a build."""
    # Only a front end with a person at it offers to answer input().
    request = _kernel().get_parent() if _kernel() else {}
    return bool(request.get("content", {}).get("allow_stdin"))


def _watched_stream() -> Any:
    if _kernel() is None:
        return sys.stderr if sys.stderr and sys.stderr.isatty() else None
    return _NotebookLine(sys.modules["IPython"]) if in_live_notebook() else None


@contextmanager
def bar(total: int, unit: str, wanted: bool) -> Iterator[Report]:
    """Yield a function that takes how much more of `total` has been done."""
    stream = _watched_stream() if wanted else None
    if stream is None or importlib.util.find_spec("tqdm") is None:
        yield silent
        return
    from tqdm import tqdm

    layout = f"{total:,} {unit}: " + "{percentage:3.0f}% |{bar:30}| {remaining} left"
    try:
        with tqdm(
            total=total,
            file=stream,
            leave=False,
            delay=_DELAY,
            bar_format=layout,
            miniters=0,
        ) as shown:
            yield lambda done: shown.update(min(done, total - shown.n))
    finally:
        if isinstance(stream, _NotebookLine):
            stream.wipe()
