"""Run notebooks, a few at a time, in kernels of the running interpreter."""

import importlib
import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

from . import storage

__all__: list[str] = []

_AT_ONCE = 2
_CELL_LIMIT = 900  # seconds
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"
)


class Run(NamedTuple):
    """How a notebook's execution ended."""

    path: Path
    fault: str | None
    seconds: float


class _Abandoned(Exception):
    """Nobody is waiting for this notebook any more."""


def warm_up() -> None:
    """Build Matplotlib's font cache, so that no kernel prints that it is doing so."""
    importlib.import_module("matplotlib.font_manager")


def without_colour(text: str) -> str:
    """`text` without terminal colour codes or blank ends."""
    return re.sub(r"\x1b\[[0-9;]*m", "", text).strip()


def run_all(
    notebooks: Mapping[Path, NotebookNode], *, static: bool
) -> Generator[Run, None, None]:
    """Execute each notebook in place, in the folder of its path.

    They start in the order given, and are yielded as they finish. With `static`,
    sliders are drawn for a web page and not for a live kernel.
    """
    warm_up()
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(_AT_ONCE)

    def timed(path: Path) -> Run:
        start = time.monotonic()
        fault = _run(notebooks[path], path.parent, static, abandoned)
        return Run(path, fault, time.monotonic() - start)

    try:
        for job in as_completed([pool.submit(timed, path) for path in notebooks]):
            yield job.result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def _run(
    notebook: NotebookNode, folder: Path, static: bool, abandoned: threading.Event
) -> str | None:
    def check(**_: object) -> None:
        if abandoned.is_set():
            raise _Abandoned

    environment = {**os.environ, **_ONE_THREAD, "PYTHONUTF8": "1"}
    environment["MOBILEMC_STRICT"] = "1"  # A claim that fails must not be published.
    for name in ("MPLBACKEND", "MOBILEMC_STATIC"):
        environment.pop(name, None)
    if static:
        environment["MOBILEMC_STATIC"] = "1"
    # With no folders to search, "python3" can only mean this interpreter.
    manager = AsyncKernelManager(
        kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[])
    )
    client = NotebookClient(
        notebook,
        km=manager,
        timeout=_CELL_LIMIT,
        startup_timeout=_CELL_LIMIT,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        on_cell_start=check,
    )
    # A kernel may grumble as it shuts down. Its log matters only if it has died.
    with (
        tempfile.TemporaryDirectory() as sockets,
        tempfile.TemporaryFile() as log,
        suppress(_Abandoned),
    ):
        if sys.platform != "win32":  # Kernels that start together can race for a port.
            manager.transport, manager.ip = "ipc", str(Path(sockets, "kernel"))
        try:
            client.execute(
                cwd=str(folder), env=environment, stderr=log, cleanup_kc=True
            )
        except (CellExecutionError, CellTimeoutError) as error:
            return without_colour(str(error))
        except DeadKernelError as error:
            log.seek(0)
            return without_colour(f"{error}\n{log.read().decode(errors='replace')}")
    tidy(notebook)
    return None


def tidy(notebook: NotebookNode) -> None:
    """Drop whatever would differ between two runs or two machines."""
    notebook.metadata.pop("widgets", None)
    notebook.metadata.kernelspec = storage.KERNEL
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in notebook.cells:
        for timing in ("execution", "ExecuteTime"):
            cell.metadata.pop(timing, None)
    storage.drop_widget_views(notebook)
