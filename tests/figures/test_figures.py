"""Figures, tables and controls, without a browser."""

import base64
import io
import json
import re
import subprocess
import sys

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from PIL import Image

from mobilemc_lib.book import (
    Choice,
    Slider,
    Text,
    explore,
    figure,
    show,
    table,
)
from mobilemc_lib.book.figures import phone, pictures

X = np.linspace(0, 2, 21)
WORDS = {"caption": "A caption.", "alt": "A picture."}
PLOTS = {
    "line": lambda ax, y: ax.plot(X, y),
    "one line of many": lambda ax, y: [ax.plot(X, v) for v in (*30 * [99 * X], y)],
    "zero mean": lambda ax, y: ax.plot(X, y - y.mean()),
    "scatter": lambda ax, y: ax.scatter(X, y),
    "error bars": lambda ax, y: ax.errorbar(X, X, y, fmt="o"),
    "bars": lambda ax, y: ax.bar(X, y),
    "one band of two": lambda ax, y: [ax.fill_between(X, v) for v in (999 * X, y)],
    "stairs": lambda ax, y: ax.stairs(y),
    "histogram": lambda ax, y: ax.hist(X, weights=y, histtype="step"),
    "band": lambda ax, y: ax.fill_between(X, y),
    "stems": lambda ax, y: ax.vlines(X, 0, y),
    "arrows": lambda ax, y: ax.quiver(X, X, y, y),
    "image": lambda ax, y: ax.imshow(np.outer(X, y)),
    "mesh": lambda ax, y: ax.pcolormesh(np.outer(X, y)),
    "contour": lambda ax, y: ax.contour(np.outer(X, y), levels=[1, 2]),
    "inset": lambda ax, y: ax.inset_axes((0, 0, 0.5, 0.5)).plot(X, y),
    "twin": lambda ax, y: ax.twinx().plot(X, y),
}


@pytest.fixture
def shown(monkeypatch):
    bundles = []
    monkeypatch.setattr(
        "mobilemc_lib.book.figures.show.display",
        lambda bundle, **_: bundles.append(bundle),
    )
    return bundles


def line(slope):
    fig, ax = figure()
    ax.plot(X, slope * X)
    return fig


@pytest.mark.parametrize("plot", PLOTS.values(), ids=PLOTS)
def test_the_summary_sees_five_per_cent_but_not_rounding(plot, shown):
    for scale in (1, 1 + 1e-13, 1 - 1e-13, 1.05):
        fig, ax = figure(height=1)
        plot(ax, scale * (0.125 + X**2))  # 0.125 and 4.125 are ties for rounding
        show(fig, **WORDS)
    same, above, below, wrong = (bundle["text/plain"] for bundle in shown[::2])
    assert same == above == below != wrong


CELL = """
from mobilemc_lib.book import Slider, explore, figure
def draw(slope):
    fig, ax = figure()
    ax.plot([0, 1], [0, slope * FAULT])
    return fig
explore(draw, slope=Slider("Slope", [1, 2, 3], start=2), caption="c", alt="a")
"""


def test_nbval_notices_a_wrong_curve_and_a_broken_end_stop(tmp_path):
    book = nbformat.v4.new_notebook()
    book.cells = [nbformat.v4.new_code_cell(CELL.replace("FAULT", "1"))]
    NotebookClient(book).execute()
    faults = ["1 + 0", "1.05", "(1 + 0.05 * (slope == 3))", "(slope - 1) / (slope - 1)"]
    [stored] = book.cells
    book.cells = [
        nbformat.v4.new_code_cell(
            CELL.replace("FAULT", fault), outputs=stored.outputs, execution_count=1
        )
        for fault in faults
    ]
    nbformat.write(book, tmp_path / "faults.ipynb")
    command = [sys.executable, "-m", "pytest", "-q", "--nbval", "--nbval-current-env"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout.startswith(".FFF")


def test_a_broken_end_stop_fails_the_site_build(monkeypatch, shown):
    monkeypatch.setenv("MOBILEMC_STATIC", "1")
    with pytest.raises(ZeroDivisionError):
        explore(lambda k: line(1 / k), k=Slider("k", [0, 1], start=1), **WORDS)


def test_the_site_gets_a_frame_for_every_combination(monkeypatch, shown):
    monkeypatch.setenv("MOBILEMC_STATIC", "1")
    controls = {"a": Slider("A", [1, 2, 3]), "b": Choice("B", ["+", "-"])}
    explore(lambda a, b: line(float(f"{b}{a}")), **controls, **WORDS)
    views = re.findall('data-view="(.*?)">(.*?)</script>', shown[0]["text/html"])
    frames = {view: len(set(json.loads(data)["frames"])) for view, data in views}
    assert frames == {"wide": 6, "narrow": 6}


def test_a_drawing_function_may_still_have_an_argument_called_number(shown):
    explore(lambda number: line(number), number=Slider("N", [1, 2]), **WORDS)
    assert "With number = 2" in shown[0]["text/plain"]


@pytest.mark.parametrize("static", ["0", "1"])
def test_a_numbered_caption_says_which_figure_it_is(static, monkeypatch, shown):
    monkeypatch.setenv("MOBILEMC_STATIC", static)
    show(line(1), number="4.2", **WORDS)
    assert re.search(r"Figure( |&nbsp;)4\.2\..*A caption", shown[-1]["text/html"])


def test_on_a_phone_panels_stack_and_a_legend_stays_inside():
    fig, axes = figure(columns=2, sharey=True)
    axes[0].set_ylabel("Count")
    for k in range(6):
        axes[1].plot(X, k * X, label=f"A long name for curve {k}")
    legend = fig.legend(ncols=3, loc="outside lower center")
    phone.reflow(fig).draw_without_rendering()
    first, second = (ax.get_position() for ax in axes)
    assert fig.get_figwidth() == phone.WIDTH
    assert first.y0 > second.y1
    assert axes[1].get_ylabel() == "Count"
    assert legend.get_window_extent().width <= fig.bbox.width


@pytest.mark.parametrize("static", ["0", "1"])
def test_text_stays_text(static, monkeypatch, shown):
    monkeypatch.setenv("MOBILEMC_STATIC", static)
    text = '"></script><b>$x$ \\(y\\)'

    def draw(**_):
        fig = line(1)
        fig.text(0, 0, text, parse_math=False)
        return fig

    controls = {"a": Slider(text, [1, 2], text), "b": Text(text, [text, "other"])}
    explore(draw, caption=text, alt=text, **controls)
    table([text], [[text]])
    page = "".join(bundle.get("text/html", "") for bundle in shown)
    assert "&lt;b&gt;<span>$</span>x" in page
    assert "<b>" not in page
    assert page.count("</script>") == page.count("<script")


def test_frames_that_share_a_layout_keep_nothing_of_each_other():
    def frame(slope):
        fig = line(slope)
        fig.axes[0].set(ylim=(0, 6), xlabel="$x$", title=f"Slope {slope}")
        return fig

    def drawn(*slopes):
        first = frame(1)
        pictures.png(first)
        layout = pictures.Layout(first)
        return [pictures.png(layout.apply(frame(k)), quick=True) for k in slopes]

    two, three, two_again = drawn(2, 3, 2)
    assert two == two_again != three
    assert drawn(3) == [three]


def test_a_caption_keeps_a_number_with_its_unit(monkeypatch, shown):
    monkeypatch.setenv("MOBILEMC_STATIC", "1")
    show(line(1), caption="95 % of 3 slots at 5 µm", alt="A line.")
    assert "95\xa0% of 3 slots at 5\xa0µm" in shown[0]["text/html"]


def test_a_log_slider_steps_in_ratios_and_reads_well():
    slider = Slider("Diffusion", [1e-10, 1e-9, 1e-8], "m²/s", log=True)
    np.testing.assert_allclose(slider.live_values, np.geomspace(1e-10, 1e-8, 9), 5e-3)
    assert slider.text(slider.live_values[2]) == "3.16 × 10⁻¹⁰ m²/s"


def test_integers_stay_integers():
    values = Slider("Taps", [1, 2, 10]).live_values
    assert values == [1, 2, 4, 6, 8, 10]
    assert {type(value) for value in values} == {int}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Slider("A", [2, 1]), "must rise"),
        (lambda: Slider("A", [1]), "two or more"),
        (lambda: Slider("A", [1, 2], start=3), "start = 3"),
        (lambda: Slider("A", [0, 1], log=True), "values must be more than zero"),
        (lambda: Choice("A", "abc"), "list of names"),
        (lambda: explore(line, slope=(1, 2), **WORDS), "needs a Slider"),
        (lambda: explore(line, slope=Slider("A", range(99)), **WORDS), "limit is 64"),
        (lambda: explore(print, end=Choice("A", ["", " "]), **WORDS), "return fig"),
        (lambda: show(line(1), caption="c", alt=" "), "alt must be a sentence"),
        (lambda: show(line(1), number=4.2, **WORDS), "number must be text"),
        (lambda: table(["a", "b"], [[1]]), "needs 2 cells"),
    ],
)
def test_mistakes_say_what_to_do(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_live_frame_is_the_same_picture_whatever_it_borrows():
    def draw(top, names):
        fig, (left, right) = figure(1, 2, height=2)
        left.set(xlabel="Time", ylabel="Count", ylim=(0, top))
        right.set(ylabel="Kind", yticks=[0, 1], yticklabels=list(names))
        return fig

    firsts = draw(1, "ab"), draw(1, "ab")
    for first in firsts:
        pictures.png(first)
    live, plain = pictures.LiveLayout(firsts[0]), pictures.Layout(firsts[1])
    for frame in [(1, "ab"), (1, "ab"), (1, ["wide", "b"]), (9000, "ab"), (1, "ab")]:
        expected = pictures.png(plain.apply(draw(*frame)), quick=True)
        assert live.png(draw(*frame)) == expected


def test_a_figure_of_thousands_of_dots_stays_sharp():
    fig, ax = figure()
    ax.plot(*np.random.default_rng(1).random((2, 3000)), ".")
    assert "<image" not in pictures.svg_address(fig)
    ax.plot(*np.random.default_rng(2).random((2, 30_000)), ".")
    kind, pixels = pictures.address(fig).split(",")
    assert (
        "webp" in kind and Image.open(io.BytesIO(base64.b64decode(pixels))).width > 1500
    )
