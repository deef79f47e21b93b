"""Make room on a figure's axes for data that their author did not foresee.

The book fixes its axes, so that a slider's effect shows. They are left as they are
until `note_changes` finds that a reader has changed the chapter's settings.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import collections, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

_TAIL = 0.01  # of a curve's height; what lies lower needs no room along x
_LOG_TAIL = 1e-4  # the same on a logarithmic axis, where it needs no room along y
_CURVE = 30  # points; fewer are separate results, which have no tail
_SLACK = 0.01  # of the axis, by which data may overhang it
_LEAST = 0.25  # of the axis; data that fills less is magnified
_MARGIN = 0.05
_following = False


def follow_data(wanted: bool) -> None:
    global _following
    _following = wanted


def _shapes(ax: Axes) -> Iterator[tuple[Any, Any]]:
    """The points of each thing that is drawn, and the transform that places them."""
    for line in ax.lines:
        yield line.get_xydata(), line.get_transform()
    for group in ax.collections:
        if isinstance(group, collections.PathCollection | Quiver):
            yield group.get_offsets(), group.get_offset_transform()
        elif isinstance(group, collections.LineCollection | collections.PolyCollection):
            outlines = [path.vertices for path in group.get_paths()]
            yield np.concatenate([np.empty((0, 2)), *outlines]), group.get_transform()
    for patch in ax.patches:
        outline = patch.get_patch_transform().transform(patch.get_path().vertices)
        yield outline, patch.get_data_transform()
    for text in ax.texts:
        yield [text.get_position()], text.get_transform()


def _values(ax: Axes, side: int) -> Any:
    """Every x (side 0) or y (side 1) that should be in view."""
    found = [np.empty(0)]
    one_sided = (ax.get_xaxis_transform(), ax.get_yaxis_transform())[side]
    for shape, transform in _shapes(ax):
        points: Any = np.ma.filled(np.ma.asarray(shape, float), np.nan).reshape(-1, 2)
        points = points[np.isfinite(points).all(axis=1)]
        if points.size and (transform is ax.transData or transform is one_sided):
            found.append(points[~_tail(points[:, 1], ax.get_yscale(), side), side])
    return np.concatenate(found)


def _tail(y: Any, scale: str, side: int) -> Any:
    """The points at which a curve has faded away. A valley is not a tail."""
    if y.size >= _CURVE and (scale, side) == ("linear", 0):
        return abs(y) < _TAIL * abs(y).max()
    if y.size >= _CURVE and (scale, side) == ("log", 1) and y.min() in y[[0, -1]]:
        return y < _LOG_TAIL * y.max()
    return np.zeros(y.size, bool)


def _fitted(given: Any, data: Any, log: bool) -> tuple[float, float] | None:
    """New limits in place of those `given`, or `None` if they will do."""
    (start, end), (low, high) = sorted(given), data
    if log:
        start, end, low, high = np.log10([start, end, low, high])
    elif start <= 0 <= end:
        low, high = min(low, 0), max(high, 0)
    slack = _SLACK * (end - start)
    below, above = low < start - slack, high > end + slack
    if not log and 0 < high - low < _LEAST * (end - start):
        below, above = not low == 0 == start, True
    if not (below or above):
        return None
    margin = _MARGIN * (high - low or end - start)
    new = (low - margin if below else start), (high + margin if above else end)
    first, last = 10 ** np.array(new) if log else new
    return (first, last) if given[0] < given[1] else (last, first)


class Ranges:
    """The room that the frames of one figure need. All of them get the same."""

    def __init__(self) -> None:
        self.active = _following
        self._data: dict[object, tuple[float, float]] = {}

    def _fixed(self, fig: Figure) -> list[tuple[Any, int, Any]]:
        """Each fixed axis, with a key that it shares with its twins in other frames."""
        found = []
        for ax in fig.axes if self.active else []:
            sides = (
                (ax.get_autoscalex_on(), ax.get_xlim(), ax.get_shared_x_axes()),
                (ax.get_autoscaley_on(), ax.get_ylim(), ax.get_shared_y_axes()),
            )
            for side, (automatic, given, shared) in enumerate(sides):
                if ax.axison and not automatic and ax.get_label() != "<colorbar>":
                    first = min(map(fig.axes.index, shared.get_siblings(ax)))
                    found.append((ax, side, (first, side, given)))
        return found

    def measure(self, fig: Figure) -> None:
        """Take note of where one frame's data lies."""
        for ax, side, key in self._fixed(fig):
            values = np.append(_values(ax, side), self._data.get(key, []))
            if (ax.xaxis, ax.yaxis)[side].get_scale() == "log":
                values = values[values > 0]
            if values.size:
                self._data[key] = values.min(), values.max()

    def fit(self, fig: Figure) -> Figure:
        """Give a frame room for its own data, and for all that has been measured."""
        self.measure(fig)
        for ax, side, key in self._fixed(fig):
            axis, name = (ax.xaxis, ax.yaxis)[side], "xy"[side]
            scale, data = axis.get_scale(), self._data.get(key)
            if data and (limits := _fitted(key[2], data, scale == "log")):
                ticks = axis.get_major_locator()
                if isinstance(ticks, ticker.FixedLocator) and len(ticks()):
                    # Its ticks were for the old range. Setting the scale resets them.
                    ax.set(**{f"{name}scale": scale})
                ax.set(**{f"{name}lim": limits})
        return fig
