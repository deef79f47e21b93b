"""Join the built pages into one document, and have Chromium print it."""

import html
import json
import os
import posixpath
import re
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup, NavigableString, Tag
from pypdf import PdfReader

from . import chromium, frames

__all__: list[str] = []

_LIMIT = 900  # seconds for one printing
_UNFINISHED = "unfinished"  # The title, until the maths is typeset.
_NOT_ON_PAPER = (
    "script, a.headerlink, .toctree-wrapper, .mobilemc-neighbours, "
    ".tag_hide-input > details, .sd-summary-state-marker"
)
_TO_CLICK = re.compile(r" \(click to open\)$|^Show (?=worked solution)")
_DOCUMENT = """<!DOCTYPE html>
<html lang="en" data-theme="light" data-mode="light">
<head><meta charset="utf-8"><title>{unfinished}</title>{head}</head>
<body class="on-paper"><div class="bd-content">
<header class="title-page"><p class="title">{title}</p>{imprint}
<p>The sliders, the films and the folded code are on the book's web site.</p></header>
<nav class="paper-contents"><h1>Contents</h1>{contents}</nav>
{articles}
</div><script>
addEventListener("load", async () => {{
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  document.title = document.querySelector(".title").textContent;
}});
</script></body></html>"""


def make(site: Path, pages: Sequence[Path], browser: str) -> Path:
    """Print `pages` of a built site as book.pdf in its folder, unless it is there.

    A new build replaces the whole folder, so a PDF in it is never out of date.
    """
    target = site / "book.pdf"
    if target.exists():
        return target
    print("Printing ...", flush=True)
    names = [page.with_suffix(".html").as_posix() for page in pages]
    soups = {
        name: BeautifulSoup((site / name).read_text("utf-8"), "html.parser")
        for name in names
    }
    front = soups[names[0]]
    for name, soup in soups.items():
        _hold_still(soup, (site / name).parent)
    articles = {name: _article(soup, name, names) for name, soup in soups.items()}
    parts = {
        "title": html.escape(_text(front, ".logo__title")),
        "imprint": "".join(
            f"<p>{html.escape(_text(front, line))}</p>"
            for line in (".component-author", ".extra_footer")
        ),
        "unfinished": _UNFINISHED,
        "head": _head(soups),
        "articles": "\n".join(map(str, articles.values())),
    }
    with tempfile.TemporaryDirectory(prefix=".printing-", dir=site) as folder:
        source, draft = Path(folder, "book.html"), Path(folder, "book.pdf")
        # The first printing finds the page numbers that the second one lists.
        numbers: dict[str, int] = {}
        for _ in range(2):
            text = _DOCUMENT.format(contents=_contents(articles, numbers), **parts)
            source.write_text(text, encoding="utf-8")
            _print(browser, source, draft)
            numbers = _page_numbers(draft)
        draft.replace(target)
    return target


def _text(within: Tag, selector: str) -> str:
    found = within.select_one(selector)
    return " ".join(found.get_text().split()) if found else ""


def _from_root(page: str, address: str) -> str:
    """An address on `page`, relative to the site's folder."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), address))


def _asset(page: str, address: object) -> str:
    """The address of a file that `page` loads, from a subfolder of the site."""
    return f"../{_from_root(page, str(address))}"


def _anchor(page: str, fragment: str = "") -> str:
    """An id that no other page has: several pages may share a heading."""
    return f"{page.removesuffix('.html').replace('/', '-')}--{fragment}"


def _head(soups: Mapping[str, BeautifulSoup]) -> str:
    """Every page's styles and MathJax, once each."""
    tags = []
    for page, soup in soups.items():
        for link in soup.select("head link[rel=stylesheet]"):
            tags.append(f'<link rel="stylesheet" href="{_asset(page, link["href"])}">')
        tags += map(str, soup.select("head script:-soup-contains('window.MathJax')"))
        for script in soup.select("head script[src*=mathjax]"):
            address = _asset(page, script["src"])
            tags.append(f'<script defer src="{address}"></script>')
    return "".join(dict.fromkeys(tags))


def _hold_still(soup: BeautifulSoup, folder: Path) -> None:
    """Show each figure at its controls' `still` values, and write those out."""
    for file in soup.select("data.mobilemc-frames[data-view=wide]"):
        views = frames.read(folder / str(file["value"]))
        for figure, view in zip(soup.select(".mobilemc-figure"), views, strict=False):
            index, labels = 0, figure.select("label[data-still]")
            for label in labels:
                texts = [option.text for option in label.select("option")]
                for slider in label.select("input"):
                    texts = json.loads(str(slider["data-texts"]))
                still = int(str(label["data-still"]))
                index = index * len(texts) + still
                label.string = f"{_text(label, 'span')}: {texts[still]}"
            if labels:
                figure.select("img")[0]["src"] = view["frames"][index]


def _article(soup: BeautifulSoup, page: str, printed: Sequence[str]) -> Tag:
    article = soup.select("article")[0]
    for unwanted in article.select(_NOT_ON_PAPER):
        unwanted.extract()
    for details in article.select("details"):
        details["open"] = ""
    for words in article.find_all(string=_TO_CLICK):
        label = _TO_CLICK.sub("", words)
        words.replace_with(label[:1].upper() + label[1:])
    for formula in article.select("span.math"):  # A stop keeps to its formula's line.
        after = formula.next_sibling
        if isinstance(after, NavigableString) and (
            stop := re.match("[.,;:?)]+", after)
        ):
            formula.append(stop[0])
            after.replace_with(after[stop.end() :])
    for tag in article.select("[id]"):
        tag["id"] = _anchor(page, str(tag["id"]))
    article["id"] = _anchor(page)
    for image in article.select("img[src]"):
        del image["loading"]
        if not urlsplit(str(image["src"])).scheme:
            image["src"] = _asset(page, image["src"])
    for link in article.select("a[href]"):
        address = urlsplit(str(link["href"]))
        if address.scheme:
            continue
        target = _from_root(page, address.path) if address.path else page
        if target in printed:
            link["href"] = "#" + _anchor(target, address.fragment)
        else:
            link.unwrap()
    return article


def _contents(articles: Mapping[str, Tag], numbers: Mapping[str, int]) -> str:
    return "".join(
        f'<a href="#{_anchor(page)}"><span>{html.escape(_text(article, "h1"))}</span>'
        f"<span>{numbers.get(_anchor(page), '')}</span></a>"
        for page, article in articles.items()
    )


def _page_numbers(path: Path) -> dict[str, int]:
    reader = PdfReader(path)
    if reader.metadata and reader.metadata.title == _UNFINISHED:
        raise OSError("The browser printed before the maths was typeset. Try again.")
    return {
        unquote(name.lstrip("/")): (reader.get_destination_page_number(place) or 0) + 1
        for name, place in reader.named_destinations.items()
    }


def _print(browser: str, source: Path, target: Path) -> None:
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    target.unlink(missing_ok=True)
    command = [
        browser,
        "--headless",
        "--disable-gpu",
        *chromium.QUIET,
        *(["--no-sandbox"] if is_root else []),  # It will not start otherwise.
        f"--user-data-dir={source.parent / 'profile'}",
        "--virtual-time-budget=60000",  # Wait for MathJax and its fonts.
        "--no-pdf-header-footer",
        "--generate-pdf-document-outline",
        f"--print-to-pdf={target}",
        source.as_uri(),
    ]
    try:
        said = subprocess.run(command, capture_output=True, timeout=_LIMIT).stderr
    except subprocess.TimeoutExpired:
        raise OSError(f"{browser} did not print the book in {_LIMIT} s.") from None
    if not target.exists():
        raise OSError(
            f"{browser} did not print the book. Set MOBILEMC_BROWSER to another "
            f"Chromium, Chrome or Edge.\n{said.decode(errors='replace')[-1000:]}"
        )
