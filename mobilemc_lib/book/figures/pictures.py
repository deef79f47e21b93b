"""Turn a figure into a picture that a page can hold."""

import base64
import io
import re
import zlib
from typing import Any

from matplotlib.figure import Figure

DPI = 125
SCREEN_DPI = 110  # CSS pixels for each inch of a figure
_HALL_DPI = 250  # for what a page holds as pixels, which may fill a projector's screen
_LARGEST_SVG = 60_000  # bytes once compressed; a denser figure is smaller as pixels


def png(fig: Figure, *, quick: bool = False) -> str:
    """The figure as a PNG in base 64. A `quick` one has no pixels to spare."""
    dpi, effort = (SCREEN_DPI, 1) if quick else (DPI, 6)
    return _encoded(fig, format="png", dpi=dpi, pil_kwargs={"compress_level": effort})


def _encoded(fig: Figure, **options: Any) -> str:
    buffer = io.BytesIO()
    fig.savefig(buffer, **options)
    return base64.b64encode(buffer.getvalue()).decode("ascii")


def svg_address(fig: Figure) -> str | None:
    """The figure as an SVG data address, or `None` if it is too dense for that."""
    buffer = io.StringIO()
    fig.savefig(buffer, format="svg", dpi=_HALL_DPI, metadata={"Date": None})
    svg = buffer.getvalue()
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.S)
    # A hundredth of a point is finer than any screen. Glyph scales need their digits.
    svg = re.sub(r"(?<=[ \"(])(-?[1-9]\d*\.\d\d)\d+(?=[ \n\")])", r"\1", svg)
    svg = re.sub(r"\s+", " ", svg)
    if len(zlib.compress(svg.encode())) > _LARGEST_SVG:
        return None
    # Left as text, not base 64, so that frames compress against each other.
    return "data:image/svg+xml;charset=utf-8," + svg.replace("%", "%25").replace(
        "#", "%23"
    )


def webp_address(fig: Figure) -> str:
    """The figure as a WebP data address."""
    picture = _encoded(fig, format="webp", dpi=_HALL_DPI, pil_kwargs={"quality": 72})
    return f"data:image/webp;base64,{picture}"


def address(fig: Figure) -> str:
    """The figure as a data address, of whichever kind suits it."""
    return svg_address(fig) or webp_address(fig)


def size(fig: Figure) -> dict[str, Any]:
    """The figure's width and height on a screen, in CSS pixels."""
    width, height = (round(SCREEN_DPI * x) for x in fig.get_size_inches())
    return {"width": width, "height": height}


class Layout:
    """The first frame's layout, lent to later frames that have the same axes.

    Nothing then shifts while a slider moves, and a frame takes half the time. The
    canvas is lent too, because it remembers the size of every text that it has drawn.
    """

    def __init__(self, drawn: Figure) -> None:
        self._canvas, self._axes = drawn.canvas, self._describe(drawn)
        self._places = [ax.get_position(original=True) for ax in drawn.axes]

    @staticmethod
    def _describe(fig: Figure) -> list[tuple[Any, ...]]:
        return [
            (
                ax.get_xlim(),
                ax.get_ylim(),
                ax.get_xlabel(),
                ax.get_ylabel(),
                len(ax.get_title("left").splitlines()),
            )
            for ax in fig.axes
        ]

    def apply(self, fig: Figure) -> Figure:
        """Prepare `fig`, which must be drawn before the next frame is prepared."""
        self._canvas.figure = fig
        fig.set_canvas(self._canvas)
        if self._describe(fig) == self._axes:
            fig.set_layout_engine(None)
            for ax, place in zip(fig.axes, self._places, strict=True):
                ax.set_position(place)
        return fig


class LiveLayout(Layout):
    """For a reader who is waiting: the axes' labels keep their places too.

    To place one, matplotlib would measure the label of every tick once more.
    """

    def __init__(self, drawn: Figure) -> None:
        super().__init__(drawn)
        self._first = drawn
        self._labels: dict[object, list[tuple[float, float]]] = {}

    def png(self, fig: Figure) -> str:
        """The next frame, as a quick PNG in base 64."""
        if self.apply(fig) is self._first or self._describe(fig) != self._axes:
            return png(fig, quick=True)
        axes: list[Any] = [axis for ax in fig.axes for axis in (ax.xaxis, ax.yaxis)]
        ticks = tuple(
            tuple(axis.get_major_formatter().format_ticks(axis.get_majorticklocs()))
            for axis in axes
        )
        for axis, place in zip(axes, self._labels.get(ticks, []), strict=False):
            axis.set_label_coords(*place, axis.label.get_transform())
        picture = png(fig, quick=True)
        self._labels = {ticks: [axis.label.get_position() for axis in axes]}
        return picture
