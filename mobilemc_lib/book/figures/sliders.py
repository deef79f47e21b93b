"""One call that gives live widgets in a notebook and working sliders on the site."""

import copy
import gc
import html
import itertools
import json
import math
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from IPython.display import display, update_display
from matplotlib.figure import Figure

from . import phone, pictures, ranges, show, summaries
from .controls import Choice, Control, Slider, Text

_MOST_FRAMES = 64  # keeps a page light and its build short
_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
Draw = Callable[..., Figure]


@show.for_site_too
def explore(
    draw: Draw,
    /,
    *,
    caption: str,
    alt: str,
    number: str | Control | None = None,
    **controls: Control,
) -> None:
    """Show `draw(**values)`, a figure that follows one control for each argument.

    In a notebook the controls are live. On the site every combination of their values
    is drawn in advance, 64 at most. The text that nbval compares covers the opening
    figure and both ends of every control. `caption`, `alt` and `number` are as for
    `show`.
    """
    if isinstance(number, Slider | Choice):  # `draw` has an argument of that name.
        controls, number = controls | {"number": number}, None
    if not controls or not all(
        isinstance(c, Slider | Choice) for c in controls.values()
    ):
        raise TypeError(
            "explore needs a Slider, Choice or Text for each argument of the drawing "
            f"function, but got {controls!r:.100}."
        )
    frames = math.prod(len(control.values) for control in controls.values())
    if frames > _MOST_FRAMES:
        raise ValueError(
            f"These controls make {frames} frames, and the limit is {_MOST_FRAMES}. "
            "List fewer values: a live slider adds steps of its own."
        )
    opening = {name: control.start for name, control in controls.items()}
    ends = [
        (name, end)
        for name, c in controls.items()
        for end in ((c.values[0], c.values[-1]) if isinstance(c, Slider) else c.values)
        if end != c.start
    ]
    if (room := ranges.Ranges()).active:
        for change in [{}, *({name: end} for name, end in ends)]:
            room.measure(
                show.check_figure(draw(**opening | change), caption, alt, None)
            )
        draw = _fitting(draw, room)
    # Drawn outside any widget's callback, where an error would be swallowed.
    fig = show.check_figure(draw(**opening), caption, alt, number)
    if show.building_site():
        body, views = _static(draw, fig, alt, controls)
        show.publish_on_site(body, caption, number, **views)
        return
    summary = [summaries.full(fig)]
    for name, end in ends:
        sizes = summaries.brief(draw(**opening | {name: end}))
        summary.append(f"With {name} = {end}: {sizes}")
    bundle = {"text/plain": "\n".join(summary), "image/png": pictures.png(fig)}
    # The picture is an output of its own, so that it outlives the kernel.
    picture = uuid.uuid4().hex
    widget = _live(draw, fig, picture, alt, controls)
    # Written out, since ipywidgets 7, which Colab has, cannot be asked for its view.
    view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    display({_WIDGET_VIEW: view}, raw=True)
    show.publish_in_notebook(bundle, caption, alt, number, display_id=picture)


def _fitting(draw: Draw, room: ranges.Ranges) -> Draw:
    return lambda **values: room.fit(draw(**values))


class _View:
    """Every frame of a figure at one width, all laid out like the first."""

    def __init__(self, first: Figure) -> None:
        self.vector = pictures.svg_address(first)
        self.opening = self.vector or pictures.webp_address(first)
        self.layout, self.data = pictures.Layout(first), pictures.size(first)
        self.data["frames"] = []

    def add(self, fig: Figure) -> None:
        self.layout.apply(fig)
        address = pictures.svg_address(fig) if self.vector else None
        self.data["frames"].append(address or pictures.webp_address(fig))


def _static(
    draw: Draw, first: Figure, alt: str, controls: dict[str, Control]
) -> tuple[str, dict[str, Any]]:
    wide, narrow = _View(first), _View(phone.reflow(copy.deepcopy(first)))
    for values in itertools.product(*(control.values for control in controls.values())):
        fig = draw(**dict(zip(controls, values, strict=True)))
        wide.add(fig)
        # A drawing function may change one figure again and again: leave it whole.
        narrow.add(phone.reflow(copy.deepcopy(fig) if fig is first else fig))
    rows = "".join(map(_static_control, controls.values()))
    picture = show.image(wide.opening, first, alt)
    body = f'<div class="mobilemc-controls">{rows}</div>{picture}'
    return body, {"wide": wide.data, "narrow": narrow.data}


def _static_control(control: Any) -> str:
    texts = [control.text(value) for value in control.values]
    start = control.values.index(control.start)
    label = html.escape(control.label)
    if isinstance(control, Slider):
        field = (
            f'<input type="range" min="0" max="{len(texts) - 1}" value="{start}" '
            f'aria-label="{label}" data-texts="{html.escape(json.dumps(texts))}"'
            f"{' data-play' * control.play}>"
            f'<span class="mobilemc-value">{show.escaped(texts[start])}</span>'
        )
    else:
        options = "".join(
            f'<option value="{k}"{" selected" * (k == start)}>'
            f"{html.escape(text)}</option>"
            for k, text in enumerate(texts)
        )
        field = f'<select aria-label="{label}">{options}</select>'
    still = start if control.still is None else control.values.index(control.still)
    name = f"<span>{show.escaped(control.label)}</span>"
    return f'<label data-still="{still}">{name}{field}</label>'


@contextmanager
def _no_collecting() -> Iterator[None]:
    """Keep the search for garbage until the reader has their picture."""
    wanted = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if wanted:
            gc.enable()


def _live(
    draw: Draw, first: Figure, picture: str, alt: str, controls: dict[str, Control]
) -> Any:
    import ipywidgets

    layout, alert = pictures.LiveLayout(first), ipywidgets.HTML()
    fields, rows = {}, []
    for name, control in controls.items():
        fields[name], row = _live_control(ipywidgets, control)
        rows.append(row)

    @_no_collecting()
    def redraw(change: object) -> None:
        # The browser holds back changes while the kernel is busy and sends only the
        # latest, and one picture is replaced in place: nothing queues or stacks up.
        try:
            fig = draw(**{name: field.value for name, field in fields.items()})
            png = layout.png(fig)
        except Exception as error:
            message = show.escaped(f"{type(error).__name__}: {error}")
            alert.value = f'<p role="alert">This cannot be drawn. {message}</p>'
        else:
            alert.value = ""
            update_display(
                {"text/plain": alt, "image/png": png},
                metadata={"image/png": pictures.size(fig) | {"alt": alt}},
                display_id=picture,
                raw=True,
            )

    for field in fields.values():
        field.observe(redraw, names="value")
    return ipywidgets.VBox([*rows, alert])


def _live_control(ipywidgets: Any, control: Any) -> tuple[Any, Any]:
    """The widget that holds the value, and the row that shows it."""
    common = {
        "description": control.label,
        "value": control.start,
        "style": {"description_width": "190px"},
        "layout": {"width": "480px"},
    }
    if isinstance(control, Text):
        field = ipywidgets.Text(**common)
    elif isinstance(control, Choice):
        field = ipywidgets.Dropdown(options=control.values, **common)
    else:
        options = [(control.text(value), value) for value in control.live_values]
        # The slider's own readout is too narrow for a value with its unit.
        field = ipywidgets.SelectionSlider(options=options, readout=False, **common)
        readout = ipywidgets.HTML()
        ipywidgets.dlink((field, "label"), (readout, "value"), show.escaped)
        row = [field, readout]
        if control.play:
            row.append(ipywidgets.Play(max=len(options) - 1, interval=250))
            ipywidgets.link((field, "index"), (row[-1], "value"))
        return field, ipywidgets.HBox(row)
    return field, field
