"""Keep numbers and links true in a book whose contents a lecturer has changed."""

import posixpath
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging

from ..notebooks import contents, sources
from . import pages

__all__: list[str] = []


def keep_numbers(app: Sphinx, env: Any) -> list[str]:
    """Number each chapter, and its equations, as its figures and the prose do."""
    book, changed = Path(app.srcdir), []
    for page, number in contents.chapter_numbers(book).items():
        name, own = page.with_suffix("").as_posix(), contents.own_number(book / page)
        if own not in (None, number):
            logging.getLogger(__name__).warning(
                f"it numbers its figures {own}.1 and on, but is chapter {number}. Give "
                "them a number or a capital letter that no other chapter has.",
                location=name,
            )
        if name not in env.toc_secnumbers:
            continue
        changed.append(name)
        for node in (env.titles[name], *env.tocs[name].findall(nodes.reference)):
            if node.get("secnumber"):
                node["secnumber"] = [number, *node["secnumber"][1:]]
        figures = env.toc_fignumbers.get(name, {}).values()
        for places in (env.toc_secnumbers[name], *figures):
            places.update({k: (number, *old[1:]) for k, old in places.items() if old})
    return changed


def unlink_left_out(app: Sphinx, doctree: nodes.document) -> None:
    """Make plain text of each link to a page that exists, but is not in the contents.

    A page that was deleted from a copy still exists in the library's own book. A link
    to a page that exists in neither is a slip, and is left for Sphinx to report.
    """
    books = Path(app.srcdir), sources.packaged()
    for link in list(doctree.findall(addnodes.pending_xref)):
        target = link["reftarget"].partition("#")[0]
        if not target or link["reftype"] not in ("myst", "doc"):
            continue
        if link["refdomain"] != "doc":  # The target is still as it was written.
            target = app.env.relfn2path(target, link["refdoc"])[0]
        name = posixpath.splitext(target)[0] if app.env.path2doc(target) else target
        exists = any((b / contents.page(b, name)).is_file() for b in books)
        if exists and name not in app.env.found_docs:
            words = link[0].children or [nodes.Text(posixpath.basename(name))]
            link.replace_self(words)


def cite_left_out(
    app: Sphinx, env: Any, link: nodes.Element, words: nodes.Element
) -> nodes.Element | None:
    """Give an equation of a chapter that was left out its number, with no link."""
    if link["reftype"] == "eq":
        for book in (Path(app.srcdir), sources.packaged()):
            if number := pages.equation_numbers(book).get(link["reftarget"]):
                return nodes.inline("", f"({number})")
    return None
