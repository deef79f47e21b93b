"""A chapter in the hands of a reader who has changed it."""

import os
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest

from mobilemc_cli.notebooks import kernels
from mobilemc_lib import Scenario
from mobilemc_lib.book import Slider, claim, explore, figure, film, note_changes, show
from mobilemc_lib.book.figures import ranges
from tools import scenarios

ROOT = Path(__file__).parents[2]
WORDS = {"caption": "A caption.", "alt": "A picture."}
X = np.linspace(0, 10, 101)
FALSE = """from mobilemc_lib.book import claim
with claim("Two and two make five."):
    assert 2 + 2 == 5"""


@pytest.fixture
def notes(monkeypatch):
    said = []
    monkeypatch.setattr(
        "mobilemc_lib.book.figures.changes.display",
        lambda bundle, **_: said.append(bundle["text/plain"]),
    )
    for name in ("show", "sliders"):
        monkeypatch.setattr(f"mobilemc_lib.book.figures.{name}.display", print_nothing)
    monkeypatch.delenv("MOBILEMC_STATIC", raising=False)
    yield said
    ranges.follow_data(False)


def print_nothing(*args, **options):
    pass


@pytest.fixture
def changed(notes):
    note_changes(distance=(2.0, 1.0))


def test_a_reader_gets_a_note_for_a_false_claim_and_none_for_a_true_one(notes):
    with claim("One is one."):
        assert np.ones(1) == 1
    with claim("One is two."):
        np.testing.assert_allclose(1, 2)
    with claim("The first error comes early."):
        assert np.flatnonzero([0, 0])[0] < 5
    assert len(notes) == 2
    assert "no longer holds: “One is two.”" in notes[0]
    assert "cannot be checked: “The first error comes early.”" in notes[1]
    with pytest.raises(NameError), claim("A mistake in the code is not a result."):
        raise NameError


@pytest.mark.parametrize("static", [True, False], ids=["build", "refresh"])
def test_a_false_claim_stops_a_build_and_a_refresh(static, tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(FALSE)])
    [run] = kernels.run_all({tmp_path / "a.ipynb": notebook}, static=static)
    assert "AssertionError" in run.fault and "The text says: Two and two" in run.fault


def test_a_false_claim_is_an_error_under_nbval_even_if_outputs_are_ignored(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(FALSE)])
    nbformat.write(notebook, tmp_path / "a.ipynb")
    command = [sys.executable, "-m", "pytest", "-p", "conftest", "-c", os.devnull]
    command += ["-p", "no:cacheprovider", "--nbval-lax", "--nbval-current-env"]
    result = subprocess.run(
        [*command, tmp_path / "a.ipynb"], cwd=ROOT, capture_output=True, text=True
    )
    assert "The text says: Two and two" in result.stdout and result.returncode == 1


def test_the_note_names_what_was_changed(notes):
    paper = Scenario.paper()
    note_changes(s=(paper.replace(pressure_drop=208.0), paper), size=(0.1 + 0.2, 0.3))
    assert notes == []
    note_changes(s=(paper.replace(snr=4, rx_start=(1e-4, 0, 0)), paper), size=(1, 2))
    assert notes[0].startswith("You have changed rx_start, snr, size.")
    with pytest.raises(TypeError, match="s must be a pair"):
        note_changes(s=paper)


def limits_of(x, y, **settings):
    fig, ax = figure(height=1)
    ax.plot(x, y)
    ax.set(**settings)
    show(fig, **WORDS)
    return ax.get_xlim(), ax.get_ylim()


def test_axes_stay_as_written_until_something_is_changed(notes):
    assert limits_of(X, X, xlim=(0, 1), ylim=(0, 1)) == ((0, 1), (0, 1))


def test_axes_make_room_only_where_it_is_needed(changed):
    x, y = limits_of(X, 2 * X, xlim=(0, 10), ylim=(0, 10))
    assert x == (0, 10) and y[0] == 0 and 20 < y[1] < 22
    assert limits_of(X, 2 * X, ylim=(10, 0))[1][0] > 20
    assert 1 < limits_of(X, X / 10, ylim=(0, 100))[1][1] < 1.2
    assert limits_of(X, np.exp(-5 * X), xlim=(0, 2))[0] == (0, 2)


def test_a_logarithmic_axis_holds_a_valley_but_not_all_of_a_tail(changed):
    settings = {"yscale": "log", "ylim": (1e-4, 1)}
    assert 1e-13 < limits_of(X, 10 ** (2 * abs(X - 5) - 11), **settings)[1][0] < 1e-11
    assert limits_of(X, 10 ** (-30 * X), **settings)[1] == (1e-4, 1)


def test_ticks_follow_a_new_range(changed):
    fig, ax = figure(height=1)
    ax.bar([0, 1], [50, 100])
    ax.set(ylim=(0, 2), yticks=[0, 1, 2])
    show(fig, **WORDS)
    assert ax.get_yticks().max() >= 100


def test_the_frames_of_a_slider_and_of_a_film_share_their_axes(changed):
    drawn = []

    def draw(slope):
        fig, ax = figure(height=1)
        ax.plot(X, slope * X)
        ax.set_ylim(0, 5)
        drawn.append(ax)
        return fig

    explore(draw, slope=Slider("Slope", [1, 2, 3], start=2), **WORDS)
    [limits] = {ax.get_ylim() for ax in drawn[-3:]}
    assert limits[1] > 30

    fig = draw(0)
    [line] = fig.axes[0].lines
    film(fig, lambda k: line.set_ydata(k * X) or [line], frames=4, still=0, **WORDS)
    assert fig.axes[0].get_ylim()[1] > 30


def test_every_scenario_of_the_tool_changes_every_chapter():
    for path in scenarios.CHAPTERS:
        texts = [scenarios.changed(path, name).cells for name in scenarios.SCENARIOS]
        assert all(texts.count(cells) == 1 for cells in texts)


# Two quick chapters. `python -m tools.scenarios` tries them all.
@pytest.mark.parametrize("number", [1, 6])
def test_a_changed_chapter_runs_to_its_end_and_says_what_no_longer_holds(number):
    errors, said = scenarios.run(
        scenarios.changed(scenarios.CHAPTERS[number], "faster")
    )
    assert errors == []
    assert said[0].startswith("You have changed pressure_drop, position_noise.")
    assert len(said) > 1 and not any("library" in note for note in said)
