"""One look for every figure in the book."""

from types import MappingProxyType
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

# Okabe and Ito's colour-blind-safe palette, with black and greys.
_BLUE, _VERMILION, _GREEN, _PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
_ORANGE, _SKY = "#E69F00", "#56B4E9"

COLOURS = MappingProxyType(
    {
        "tx": _VERMILION,
        "rx": _BLUE,
        "molecules": _GREEN,
        "fluid": _SKY,
        "wall": "#6B5B53",
        "truth": "#111111",
        "readings": _ORANGE,
        "estimate": _PURPLE,
        "zero": _SKY,
        "one": _GREEN,
        "constant": _ORANGE,
        "control": "#5D3A9B",
        "guide": "#767676",
    }
)
"""The colour that each part of the system keeps throughout the book."""

_STYLE: Any = {
    "font.size": 10.5,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(
        color=[_BLUE, _VERMILION, _GREEN, _PURPLE, _ORANGE, _SKY]
    ),
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.7,
    "lines.linewidth": 2.0,
    "lines.markersize": 5.0,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "legend.columnspacing": 1.4,
    "errorbar.capsize": 2.0,
    "figure.facecolor": "white",
    "savefig.facecolor": "white",
    "svg.hashsalt": "mobilemc",
}


def figure(
    rows: int = 1, columns: int = 1, *, height: float = 3.4, **options: Any
) -> tuple[Figure, Any]:
    """A figure in the book's style, and its axes; `height` is in inches.

    Other options go to `Figure.subplots`. Like a style sheet, this sets matplotlib's
    defaults for whatever is drawn afterwards.
    """
    mpl.rcParams.update(_STYLE)
    fig = Figure(figsize=(6.4, height), layout="constrained")
    FigureCanvasAgg(fig)
    return fig, fig.subplots(rows, columns, **options)


def walls(ax: Axes, radius: float, width: float = 3) -> None:
    """Draw a vessel's two walls right across a panel, `radius` from its axis."""
    across = ax.get_yaxis_transform()
    ax.hlines(
        [-radius, radius], 0, 1, transform=across, color=COLOURS["wall"], lw=width
    )
