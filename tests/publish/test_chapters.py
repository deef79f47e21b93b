"""The conventions of docs/writing.md, as far as a program can see them."""

import ast
import dataclasses
import json
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from mobilemc_lib import Scenario, arena

CHAPTERS = Path(__file__).parents[2] / "chapters"
TAUGHT = [CHAPTERS / "intro.ipynb", *sorted(CHAPTERS.glob("[0-9]*.ipynb"))]
every_chapter = pytest.mark.parametrize("path", TAUGHT, ids=lambda path: path.stem)


def cells(path, kind):
    """Each cell's source, and whether it is in view."""
    return [
        ("".join(cell["source"]), not cell["metadata"].get("tags"))
        for cell in json.loads(path.read_bytes())["cells"]
        if cell["cell_type"] == kind
    ]


@every_chapter
def test_checks_and_printing_are_folded_away(path):
    for source, in_view in cells(path, "code"):
        assert not (in_view and re.search(r"\bassert|\bprint\(", source)), source


@every_chapter
def test_a_cell_is_folded_in_jupyter_just_where_it_is_on_the_site(path):
    for cell in json.loads(path.read_bytes())["cells"]:
        hidden = cell["metadata"].get("jupyter", {}).get("source_hidden", False)
        assert hidden == bool(cell["metadata"].get("tags")), cell["source"]


def bare_assertions(node):
    if isinstance(node, ast.With) and ast.unparse(node).startswith("with claim("):
        return
    if isinstance(node, ast.Assert) or getattr(node, "attr", "").startswith("assert_"):
        yield ast.unparse(node)
    for child in ast.iter_child_nodes(node):
        yield from bare_assertions(child)


@every_chapter
def test_every_assertion_names_its_claim_and_stands_apart_from_drawing(path):
    code = [source for source, _ in cells(path, "code")]
    assert sum("note_changes(" in source for source in code) == 1
    for source in code:
        assert list(bare_assertions(ast.parse(source))) == []
        draws = re.search(r"\b(figure|show|explore|film)\(", source)
        assert not (draws and "claim(" in source), source


@pytest.mark.parametrize("path", sorted(CHAPTERS.glob("*.ipynb")), ids=lambda p: p.stem)
def test_no_cell_is_long(path):
    for source, in_view in cells(path, "code"):
        longest = 22 if in_view and "import " not in source else 40
        assert len(source.splitlines()) <= longest, source


@every_chapter
def test_figures_are_numbered_in_order(path):
    code = "\n".join(source for source, _ in cells(path, "code"))
    count = len(re.findall(r"^(show|explore|film)\(", code, re.MULTILINE))
    assert count >= 5
    expected = [f"{TAUGHT.index(path)}.{k + 1}" for k in range(count)]
    assert re.findall(r'number="(.*?)"', code) == expected


def test_the_glossary_holds_the_bold_terms_and_says_where_they_are():
    text = (CHAPTERS / "glossary.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| (.+?) \|.*\((\w+\.ipynb)\) \|$", text, re.MULTILINE))
    homes = {}
    for path in TAUGHT:
        for source, _ in cells(path, "markdown"):
            # A bold sentence heads a paragraph, and defines nothing.
            for term in re.findall(r"\*\*([^*]*[^*.?\s])\*\*", source):
                homes.setdefault(term.lower(), []).append(path.name)
    assert {term.lower() for term in listed} == set(homes)
    assert [t for t, home in listed.items() if home not in homes[t.lower()]] == []


def defined_in(name, *functions):
    """A page's functions, from the cells that hold them."""
    space = {"np": np, "arena": arena}
    for source, _ in cells(CHAPTERS / name, "code"):
        if any(f"def {function}(" in source for function in functions):
            exec(source, space)
    return SimpleNamespace(**space)


def test_the_limits_page_tries_the_very_link_that_chapter_15_ends_with():
    chapter = defined_in("15_blood.ipynb", "total", "deal", "ratio_link", "mended")
    page = defined_in("limits.ipynb", "receive_ratios")
    send, receive = chapter.ratio_link(13, 50_000, measure=chapter.mended)
    messages = np.random.default_rng(1).integers(2, size=(200, 24))
    np.testing.assert_allclose(page.send_ratios(messages), send(messages))
    world = arena.World.blood(background=10, crosstalk=0.05, size=0.1)
    counts = arena.transmit(world, send(messages), duration=4, seed=1)
    assert (receive(counts) != messages).any()  # They agree even where they are wrong.
    np.testing.assert_array_equal(page.receive_ratios(counts), receive(counts))


def test_the_notation_lists_every_field_of_a_scenario():
    # Not asserted on the page, where it would fail in a reader's older copy.
    code = "\n".join(source for source, _ in cells(CHAPTERS / "notation.ipynb", "code"))
    listed = re.findall(r'^    "(\w+)": \(', code, re.MULTILINE)
    assert listed == [field.name for field in dataclasses.fields(Scenario)]
