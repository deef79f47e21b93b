"""Tell a reader who has changed a chapter what no longer holds."""

import dataclasses
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from IPython import get_ipython
from IPython.display import display

from . import ranges
from .show import escaped

_LOOK = "max-width: 680px; border-left: 4px solid #E69F00; padding: 0.3em 0.8em"
_noted: set[tuple[object, str]] = set()


def _note(text: str) -> None:
    # A claim in a loop may fail many times, but one run of a cell says so once.
    said = getattr(get_ipython(), "execution_count", object()), text
    if said not in _noted:
        _noted.add(said)
        page = f'<p role="note" style="{_LOOK}">{escaped(text)}</p>'
        display({"text/html": page, "text/plain": text}, raw=True)


@contextmanager
def claim(sentence: str) -> Iterator[None]:
    """Hold, in a `with` block, the assertions behind one `sentence` of the text.

    If one fails, a reader sees a note that quotes the sentence, and the chapter runs
    on. In a build, in `refresh` and under nbval, it fails as any assertion does.
    """
    if os.environ.get("MOBILEMC_STRICT") or os.environ.get("MOBILEMC_STATIC"):
        try:
            yield
        except AssertionError as fault:
            fault.add_note(f"The text says: {sentence}")
            raise
        return
    try:
        # A ratio to a rate of zero fails its claim, and needs no warning as well.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            yield
    except (AssertionError, ArithmeticError, LookupError, ValueError) as fault:
        if isinstance(fault, AssertionError):
            _note(f"With your values, this no longer holds: “{sentence}”")
        else:
            _note(f"With your values, this cannot be checked: “{sentence}” ({fault})")


def _differing(name: str, yours: Any, ours: Any) -> Iterator[str]:
    if dataclasses.is_dataclass(ours) and type(yours) is type(ours):
        for field in dataclasses.fields(ours):
            values = (getattr(each, field.name) for each in (yours, ours))
            yield from _differing(field.name, *values)
    elif isinstance(yours, float) and isinstance(ours, float | int):
        if not np.isclose(yours, ours, rtol=1e-9, atol=0):
            yield name
    elif not np.array_equal(yours, ours):
        yield name


def note_changes(**pairs: tuple[Any, Any]) -> None:
    """Compare a chapter's settings with those that its text was written for.

    Each pair is the reader's value, then the book's. If any differ, a note names them,
    and from here on the axes of every figure make room for its data.
    """
    for name, pair in pairs.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise TypeError(
                f"{name} must be a pair, (your value, the book's), not {pair!r:.60}."
            )
    names = [each for name, pair in pairs.items() for each in _differing(name, *pair)]
    ranges.follow_data(bool(names))
    if names:
        _note(
            f"You have changed {', '.join(names)}. The figures follow your values, but "
            "the text and the captions still quote the book's. Where one of their "
            "checked claims no longer holds, a note like this says which."
        )
