"""Run Jupyter Book: only when something has changed, and never over a good site.

All that makes the site right is in `extension`, which a plain build loads too.
"""

import importlib.metadata
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import yaml

from ..notebooks import contents, fingerprints, sources
from . import repository

__all__: list[str] = []

STAMP = ".fingerprint"
CACHE = ".outputs"
_WORK = ".building-"
_ABANDONED_AFTER = 24 * 3600  # seconds
_JUPYTER_BOOK = """
import gc, json, sys
gc.set_threshold(200_000)  # Or it searches the pages for garbage again and again.
from jupyter_book.sphinx import build_sphinx
sys.exit(bool(build_sphinx(**json.load(sys.stdin))))
"""


def build(
    book: Path,
    out: Path | None = None,
    *,
    only: Sequence[Path] = (),
    solutions: bool = True,
    address: str | None = None,
    runtime: str | None = None,
) -> tuple[Path, Path]:
    """Build `book` in `out`/html. Return that folder, and the page to open first.

    With `only`, it is a preview of those pages, in which warnings are not errors.
    `address` is that of the public repository, and `runtime` a Pyodide to copy.
    """
    home = None if address is None else repository.locate(book, address)
    cached = (out or book / "_build").resolve() / CACHE
    out = (out or book / "_build" / ("preview" if only else "")).resolve()
    site = out / "html"
    shown = chosen(book, only)
    first = site / (shown[0].with_suffix(".html") if only else "index.html")
    options: dict[str, object] = {} if solutions else {"mobilemc_solutions": False}
    if only:
        options["mobilemc_only"] = [page.with_suffix("").as_posix() for page in shown]
    if home:
        options["mobilemc_repository"] = home
    if runtime is not None:
        place = runtime if "://" in runtime else str(Path(runtime).resolve())
        options["mobilemc_runtime"] = place
    fingerprint = _fingerprint(book, options)
    if (site / STAMP).exists():
        if first.exists() and (site / STAMP).read_text("utf-8") == fingerprint:
            print("Nothing has changed since the last build.")
            return site, first
    elif site.exists() and out != book / "_build" and any(site.iterdir()):
        raise FileExistsError(
            f"{site} holds files that this command did not make. Choose another --out."
        )

    _require_jupyter_book_1()
    from ..notebooks import storage  # Slow to import, so only when there is work.

    out.mkdir(parents=True, exist_ok=True)
    _sweep(out)
    with tempfile.TemporaryDirectory(
        prefix=_WORK, dir=out, ignore_cleanup_errors=True
    ) as name:
        fresh = Path(name, "html")
        _render(book, fresh, options | {"mobilemc_cache": str(cached)}, not only)
        # After an edit during the build, nobody knows which version the site shows.
        steady = _fingerprint(book, options) == fingerprint
        (fresh / STAMP).write_text(fingerprint if steady else "", encoding="utf-8")
        storage.replace_folder(fresh, site)
    return site, first


def chosen(book: Path, only: Sequence[Path]) -> list[Path]:
    """The pages to build, relative to `book`: those in `only`, or else all."""
    pages = contents.pages(book)
    by_path = {book / page: page for page in pages}
    picked = []
    for wanted in only:
        page = by_path.get(wanted.resolve()) or by_path.get(book / wanted)
        if page is None:
            raise ValueError(
                f"{wanted} is not a page in _toc.yml. Name one such as {pages[0]}."
            )
        picked.append(page)
    for page in picked or pages:
        if not (book / page).exists():
            raise ValueError(
                f"_toc.yml lists {page.with_suffix('').as_posix()}, but there is no "
                "such .ipynb or .md file."
            )
    return picked or pages


def _render(book: Path, site: Path, options: dict[str, object], strict: bool) -> None:
    """Build as `jupyter-book build` does, with `options` over the book's settings."""
    try:
        yaml.safe_load((book / "_config.yml").read_text(encoding="utf-8"))
    except yaml.YAMLError as error:
        raise ValueError(f"_config.yml is malformed: {error}") from None
    arguments = {
        "sourcedir": str(book),
        "outputdir": str(site),
        "noconfig": True,
        "path_config": str(book / "_config.yml"),
        "confoverrides": options | {"latex_individualpages": False},
        "quiet": True,
        "warningiserror": strict,
        "keep_going": True,
    }
    result = subprocess.run(
        [sys.executable, "-P", "-c", _JUPYTER_BOOK],
        input=json.dumps(arguments),
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONUTF8": "1"},
        encoding="utf-8",
        errors="replace",
    )
    said = re.sub(r"\x1b\[[0-9;]*m", "", result.stderr).replace(f"{book}{os.sep}", "")
    if result.returncode:
        raise ValueError(f"The site was left as it was.\n{said.strip()}")
    print(said, end="", file=sys.stderr)


def _fingerprint(book: Path, options: object) -> str:
    """A digest of everything that can change the site."""
    return fingerprints.of(
        options,
        fingerprints.of_environment(),
        fingerprints.of_library(command=True),
        fingerprints.of_files(book, sources.everything(book)),
    )


def _require_jupyter_book_1() -> None:
    version = importlib.metadata.version("jupyter-book")
    if not version.startswith("1."):
        raise ValueError(
            f"Jupyter Book {version} is installed, which is a different program from "
            'the version 1 that builds this book. Run: pip install "jupyter-book<2"'
        )


def _sweep(out: Path) -> None:
    """Remove what builds that were killed have left, but spare any that may be live."""
    for path in [*out.glob(f"{_WORK}*"), *out.glob(f"{CACHE}/.*.part")]:
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
