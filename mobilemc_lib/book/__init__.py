"""Presentation for the book: figures, sliders, films and tables.

The names load on first use, so that a check runs without matplotlib.
"""

from typing import TYPE_CHECKING

from .._core import lazy as _lazy

if TYPE_CHECKING:
    from .figures.changes import claim, note_changes
    from .figures.controls import Choice, Slider, Text
    from .figures.films import film
    from .figures.show import show, table
    from .figures.sliders import explore
    from .figures.style import COLOURS, figure, walls
    from .figures.waiting import progress

__all__ = [
    "COLOURS",
    "Choice",
    "Slider",
    "Text",
    "claim",
    "explore",
    "figure",
    "film",
    "note_changes",
    "progress",
    "show",
    "table",
    "walls",
]

__getattr__ = _lazy.attributes(
    __name__,
    dict.fromkeys(["COLOURS", "figure", "walls"], "figures.style")
    | dict.fromkeys(["claim", "note_changes"], "figures.changes")
    | dict.fromkeys(["Choice", "Slider", "Text"], "figures.controls")
    | dict.fromkeys(["show", "table"], "figures.show")
    | {"explore": "figures.sliders", "film": "figures.films"}
    | {"progress": "figures.waiting"},
)
__dir__ = __all__.copy
