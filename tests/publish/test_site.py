"""The real site, opened from disk in a browser as a reader would."""

import io
import re
from pathlib import Path

import nbformat
import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from bs4 import BeautifulSoup
from PIL import Image

from benchmarks.site import parsed, targets, weight
from mobilemc_cli.notebooks import contents, sources
from mobilemc_cli.publish import pdf
from tests.publish.visiting import DESKTOP, PHONE, SETTLE, visit

ROOT = Path(__file__).parents[2]
SOURCES = contents.pages(ROOT)
PAGES = [page.with_suffix(".html").as_posix() for page in SOURCES]
CONTROLS = ".mobilemc-figure :is(input, select):not(mobilemc-film *)"
# The rules of axe-core that depend on colour or width. The rest read only the markup.
LOOKS = ["color-contrast", "link-in-text-block", "scrollable-region-focusable"]
# These share their styles with chapters 1 and 7 and their worksheets, which stand for
# them in the audit on a phone in the dark.
ALIKE = re.compile(r"(?!01|07)\d\d_")
RESET = """(control, start) => {
  control.value = start;
  control.dispatchEvent(new Event("input", { bubbles: true }));
}"""

UNRENDERED = r"""() => {
  const article = document.querySelector("article");
  const bad = `mjx-merror, mjx-mtext[style*="red"], .math:not(:has(mjx-container))`;
  const found = [...article.querySelectorAll(bad)].map((node) => node.textContent);
  const texts = document.createTreeWalker(article, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const { data, parentElement } = texts.currentNode;
    const raw = /\$.+\$|\$\$|\\[(\[a-zA-Z]|\?\?\?|\{eq\}|:::|```/s.test(data);
    if (raw && !parentElement.closest("pre, code, script, style")) found.push(data);
  }
  return found;
}"""
CUT_OFF = """() => [...document.querySelectorAll(
    "article :is(div.math[id] mjx-container, pre), footer, .footer-item")]
  .filter((box) => box.scrollWidth > box.clientWidth + 1
    || box.getBoundingClientRect().right > innerWidth + 1)
  .map((box) => box.closest("div.math")?.id ?? box.textContent.slice(0, 80))"""
# A picture's own width is the one at which its labels are as large as the prose.
SHRUNK = """() => [...document.querySelectorAll(".mobilemc-figure img")]
  .filter((picture) => picture.clientWidth < 0.7 * picture.getAttribute("width"))
  .map((picture) => picture.alt)"""
# Highlighted code is most of a page's elements, and axe-core takes its time over each.
# One token of each colour is enough to judge the contrast.
THIN_OUT = """() => {
  const seen = new Set();
  for (const token of document.querySelectorAll("article pre > span")) {
    const plain = seen.has(token.className) || token.textContent.trim().length < 2;
    if (plain) token.replaceWith(token.textContent);
    else seen.add(token.className);
  }
  document.querySelectorAll("article pre").forEach((code) => code.normalize());
}"""
BROKEN_PICTURES = """async () => {
  const pictures = [...document.querySelectorAll("article img")];
  const faults = pictures.map((one) => one.decode().then(() => null, () => one.alt));
  return (await Promise.all(faults)).filter((fault) => fault !== null);
}"""
# Pixels, because two frames of the same picture could still differ in their text.
PIXELS = """async (control) => {
  const picture = control.closest("figure").querySelector("img");
  await picture.decode();
  const canvas = document.createElement("canvas");
  Object.assign(canvas, { width: picture.width, height: picture.height });
  canvas.getContext("2d").drawImage(picture, 0, 0, picture.width, picture.height);
  return canvas.toDataURL();
}"""


def serious_faults(tab, rules):
    tab.evaluate(THIN_OUT)
    options = {"resultTypes": ["violations"], "preload": False}
    if rules:
        options["runOnly"] = rules
    # MathJax draws with thousands of empty elements, beside its own accessible copy.
    scope = {"include": ["article"], "exclude": ["mjx-math"]}
    found = Axe().run(tab, context=scope, options=options).response["violations"]
    return [
        f"{fault['id']}: {node['html'][:150]} {node['failureSummary']}"
        for fault in found
        if fault["impact"] in ("serious", "critical")
        for node in fault["nodes"][:3]
    ]


def assert_legible_in_every_view(tab, audit_twice):
    assert tab.evaluate(UNRENDERED) == []
    assert tab.evaluate(BROKEN_PICTURES) == []
    for viewport, scheme, audit, rules in [
        (DESKTOP, "light", True, None),
        (DESKTOP, "dark", False, None),
        (PHONE, "light", False, None),
        (PHONE, "dark", audit_twice, LOOKS),
    ]:
        tab.set_viewport_size(viewport)
        tab.emulate_media(color_scheme=scheme)
        tab.wait_for_selector(f"html[data-theme={scheme}]")
        tab.evaluate(SETTLE)
        width = tab.evaluate("document.documentElement.scrollWidth")
        assert width <= viewport["width"]
        assert tab.evaluate(CUT_OFF) == []
        assert tab.evaluate(SHRUNK) == []
        if audit:
            assert serious_faults(tab, rules) == []


def calls(page, function):
    """How many cells of a page call `function`."""
    cells = nbformat.read(ROOT / page, 4).cells if page.suffix == ".ipynb" else []
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    return sum(bool(re.search(rf"^{function}\(", text, re.MULTILINE)) for text in code)


def assert_every_control_changes_its_picture_by_keyboard(tab):
    for control in tab.locator(CONTROLS).all():
        label = control.get_attribute("aria-label")
        assert label and control.evaluate("c => c.labels[0].innerText.trim()")
        control.focus()
        tab.keyboard.press("Shift+Tab")
        tab.keyboard.press("Tab")
        assert control.evaluate("c => c === document.activeElement"), label
        start, pictures = control.input_value(), []
        for key in ("Home", "End"):
            tab.keyboard.press(key)
            pictures.append(control.evaluate(PIXELS))
        assert len(set(pictures)) == 2, f"{label} changes nothing"
        control.evaluate(RESET, start)


def assert_the_film_holds_still_until_asked_and_obeys_the_keyboard(tab):
    film = tab.locator("mobilemc-film").first
    bar, button = film.locator("input"), film.locator("button")
    assert button.inner_text() == "Play"
    scenes = []
    for key in ("End", "Home", "PageUp"):
        bar.press(key)
        scenes.append(film.locator("svg").inner_html())
    assert len(set(scenes)) == 3
    moved = "([bar, start]) => bar.value !== start"
    start = bar.input_value()
    button.press("Enter")
    tab.wait_for_function(moved, arg=[bar.element_handle(), start])
    button.press("Space")
    assert button.inner_text() == "Play"


# One test, because typesetting a page takes longer than most of what is asked of it.
@pytest.mark.parametrize("page", SOURCES, ids=Path.as_posix)
def test_a_page_its_controls_and_its_film(browser, site, page):
    path = (site / page).with_suffix(".html")
    figures = parsed(path).select("figure:has(input, select)")
    assert len(figures) >= calls(page, "explore")
    with visit(browser, path) as tab:
        assert_every_control_changes_its_picture_by_keyboard(tab)
        if calls(page, "film"):
            assert_the_film_holds_still_until_asked_and_obeys_the_keyboard(tab)
        assert_legible_in_every_view(tab, audit_twice=not ALIKE.match(page.stem))


def test_a_figure_does_not_glare_in_dark_mode(browser, site):
    with visit(browser, site / PAGES[0]) as tab:
        for scheme, least, most in (("light", 200, 255), ("dark", 0, 60)):
            tab.emulate_media(color_scheme=scheme)
            tab.wait_for_selector(f"html[data-theme={scheme}]")
            for picture in tab.locator(".mobilemc-figure img").all()[:3]:
                pixels = Image.open(io.BytesIO(picture.screenshot())).convert("L")
                assert least <= np.median(pixels) <= most


def test_the_front_page_opens_with_a_film_that_plays_by_itself(browser, site):
    with visit(browser, site / PAGES[0]) as tab:
        tab.emulate_media(reduced_motion="no-preference")
        tab.reload()
        film = tab.locator("mobilemc-film").first
        assert film.locator("button").inner_text() == "Pause"
        box = film.bounding_box()
        assert box["y"] + box["height"] < DESKTOP["height"]


def test_the_front_page_leads_to_the_cell_where_a_word_can_be_typed(site):
    [link] = parsed(site / PAGES[0]).select(".mobilemc-run a")
    cells = nbformat.read(site / "lite/files" / SOURCES[0], 4).cells
    [cell] = [cell for cell in cells if link["href"].endswith(f"run={cell.id}")]
    assert "Text(" in cell.source


def test_a_cited_figure_is_a_link(site):
    for page in PAGES:
        for paragraph in parsed(site / page).select("article p"):
            for words in paragraph.find_all(string=re.compile(r"Figure\s\w+\.\d")):
                assert words.find_parent(["a", "code"]), f"{page}: {words}"


@pytest.mark.parametrize("page", PAGES)
def test_links_alt_texts_and_weight(site, page):
    path = site / page
    for target, anchor in targets(path, "a", "href"):
        assert target.is_file(), target
        assert not anchor or parsed(target).find(id=anchor), f"{target}#{anchor}"
    for picture in parsed(path).select("article img"):
        assert len(picture.get("alt", "").split()) >= 5, picture.get("alt")

    assert weight(site, path) < 1_500_000


def code_and_pictures(notebook):
    return [
        (cell.source, [out.get("data", {}).get("image/png") for out in cell.outputs])
        for cell in notebook.cells
        if cell.cell_type == "code"
    ]


def test_downloads_are_the_notebooks_with_their_stored_pictures(site):
    for page in SOURCES:
        if page.suffix == ".ipynb" and page.parent != sources.WORKSHEETS:
            download = nbformat.read(site / "_sources" / page, 4)
            assert code_and_pictures(download) == code_and_pictures(
                nbformat.read(ROOT / page, 4)
            )
            prose = [c.source for c in download.cells if c.cell_type == "markdown"]
            assert not re.findall(
                r":::|```\{|\{\w+\}`|^\(.*\)=$", "\n".join(prose), re.M
            )


def test_search_works_from_disk(browser, site):
    with visit(browser, site / PAGES[0]) as tab:
        tab.locator(".search-button-field:visible").click()
        tab.keyboard.type("Poiseuille")
        tab.keyboard.press("Enter")
        tab.locator("ul.search a[href*='chapters/01_flow.html']").first.click()
        tab.wait_for_url("**/01_flow.html*")


def test_the_menu_opens_on_a_phone(browser, site):
    with visit(browser, site / PAGES[0], PHONE) as tab:
        tab.locator(".primary-toggle:visible").click()
        tab.locator("dialog[open] a[href='01_flow.html']").click()
        tab.wait_for_url("**/01_flow.html")


def test_the_pdf_takes_the_frame_that_the_page_shows_for_the_still_values(
    browser, site
):
    path = site / "chapters/09_convoy.html"
    soup = BeautifulSoup(path.read_text("utf-8"), "html.parser")
    opening = soup.select_one("#figure-9-3 img")["src"]
    pdf._hold_still(soup, path.parent)
    printed = soup.select_one("#figure-9-3")
    said = [label.text for label in printed.select("label")]
    assert said == ["Gap: −150 µm", "Receiver's lane: on the axis"]
    with visit(browser, path) as tab:
        figure = tab.locator("#figure-9-3")
        figure.locator("input").fill("1")
        figure.locator("select").select_option(label="on the axis")
        assert figure.locator(".mobilemc-value").inner_text() == "−150 µm"
        shown = figure.locator("img").get_attribute("src")
    assert opening != printed.img["src"] == shown


def test_a_tall_figure_is_shrunk_to_a_sheet_of_the_pdf(browser, site):
    with visit(browser, site / "chapters/01_flow.html") as tab:
        figure, sheet = tab.locator("figure").first, 255 / 25.4 * 96  # A4, less margins
        figure.locator("img").evaluate("img => (img.style.height = '2000px')")
        assert figure.bounding_box()["height"] > sheet
        tab.evaluate("document.body.classList.add('on-paper')")
        assert figure.bounding_box()["height"] < sheet
