"""One call that sets a figure in motion, on the site and in a notebook."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from ..._core import validate as check
from ..._core.progress import in_live_notebook
from . import outlines, phone, pictures, ranges, show, summaries

_RATE = 20  # frames a second
_MOST_FRAMES = 1200  # a minute
_PLAYER = Path(__file__).with_name("film.js")
Move = Callable[[int], Iterable[Artist]]


@show.for_site_too
def film(
    fig: Figure,
    move: Move,
    /,
    *,
    frames: int,
    caption: str,
    alt: str,
    still: int | None = None,
    number: str | None = None,
) -> None:
    """Play `fig` as a film of `frames` frames, at 20 a second.

    `move(k)` arranges frame k, whatever frame came before. It returns the artists that
    move, the same each time: lines, scattered dots, bands, patches or plain text. The
    rest of the figure is drawn once. Frame `still`, by default the last, stands for the
    film on paper, in a stored notebook and for a reader who asks for reduced motion.
    `caption`, `alt` and `number` are as for `show`.
    """
    show.check_figure(fig, caption, alt, number)
    frames = check.count("frames", frames, minimum=2)
    still = frames - 1 if still is None else check.count("still", still, minimum=0)
    if frames > _MOST_FRAMES or still >= frames:
        raise ValueError(
            f"frames = {frames} may be at most {_MOST_FRAMES}, and still = {still} "
            "must be one of the frames, counted from 0."
        )
    if (room := ranges.Ranges()).active:
        for k in range(frames):
            _moved(move, k)
            room.measure(fig)
        room.fit(fig)
    if show.building_site():
        _moved(move, still)
        picture = show.image(pictures.address(fig), fig, alt)
        wide = _reel(fig, move, frames, still)
        narrow = _reel(phone.reflow(fig), move, frames, still)
        body = f"<mobilemc-film>{picture}</mobilemc-film>"
        show.publish_on_site(body, caption, number, wide=wide, narrow=narrow)
        return
    samples = []
    for k in sorted({(frames - 1) * quarter // 4 for quarter in range(5)}):
        _moved(move, k)
        samples.append(f"Frame {k}: {summaries.brief(fig)}")
    _moved(move, still)
    png = pictures.png(fig)
    bundle = {
        "text/plain": "\n".join([summaries.full(fig), *samples]),
        "image/png": png,
    }
    if in_live_notebook():
        picture = show.image(f"data:image/png;base64,{png}", fig, alt)
        reel = show.as_script(_reel(fig, move, frames, still))
        bundle["text/html"] = (
            f"<mobilemc-film>{picture}{reel}</mobilemc-film>"
            f"<script>{_PLAYER.read_text('utf-8')}</script>"
        )
    show.publish_in_notebook(bundle, caption, alt, number)


def _moved(move: Move, k: int) -> list[Artist]:
    artists = move(k)
    if not isinstance(artists, Iterable):
        raise TypeError(
            f"move must return a list of the artists that move, not {artists!r:.60}."
        )
    return list(artists)


def _reel(fig: Figure, move: Move, frames: int, still: int) -> dict[str, Any]:
    """The backdrop, and each moving shape with the values that it takes."""
    cast = _moved(move, still)
    fig.draw_without_rendering()
    fig.set_layout_engine("none")  # The axes must stay where the shapes expect them.
    visible = [artist.get_visible() for artist in cast]
    for artist in cast:
        artist.set_visible(False)
    backdrop = pictures.address(fig)
    for artist, was in zip(cast, visible, strict=True):
        artist.set_visible(was)

    scenes, layers = [], sorted(cast, key=Artist.get_zorder)
    for k in range(frames):
        if _moved(move, k) != cast:
            raise ValueError(
                f"move({k}) returned other artists than move({still}). Make them all "
                "beforehand, and hide those that a frame lacks with set_visible."
            )
        scenes.append([shape for artist in layers for shape in outlines.shapes(artist)])
    _moved(move, still)
    return pictures.size(fig) | {
        "box": (outlines.UNITS * fig.get_size_inches()).round(1).tolist(),
        "backdrop": backdrop,
        "shapes": [_life(poses) for poses in zip(*scenes, strict=True)],
        "count": frames,
        "still": still,
        "rate": _RATE,
    }


def _life(poses: tuple[outlines.Shape, ...]) -> outlines.Shape:
    """Each attribute as one value, or as a list of one for each frame if it changes."""
    values = {name: [pose[name] for pose in poses] for name in poses[0]}
    return {
        name: all_ if len(set(all_)) > 1 else all_[0] for name, all_ in values.items()
    }
