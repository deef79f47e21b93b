"""Put a figure or a table below a cell, in a notebook and on the site."""

import copy
import functools
import html
import json
import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, ParamSpec

from IPython.display import display, publish_display_data
from matplotlib.figure import Figure

from . import phone, pictures, ranges, summaries

NUMBER = r"(?:\d+|[A-Z])\.\d+"
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|µm|mm|ms\b|s\b)")
_unseen: ContextVar[bool] = ContextVar("unseen", default=False)
Arguments = ParamSpec("Arguments")


def building_site() -> bool:
    return os.environ.get("MOBILEMC_STATIC") == "1" or _unseen.get()


def for_site_too(publish: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """If MOBILEMC_STATIC is "too", follow a figure with its version for the site.

    That one travels in an empty output's metadata, which nbval does not compare. So
    the tests get both from one run of a notebook.
    """

    @functools.wraps(publish)
    def both(*args: Arguments.args, **options: Arguments.kwargs) -> None:
        if os.environ.get("MOBILEMC_STATIC") != "too":
            return publish(*args, **options)
        publish_display_data({}, {"mobilemc_site": "start"})
        publish(*args, **options)
        token = _unseen.set(True)
        try:
            publish(*args, **options)
        finally:
            _unseen.reset(token)

    return both


def escaped(text: object) -> str:
    """Text that neither the browser nor MathJax will read as anything else."""
    safe = html.escape(str(text))
    return safe.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def check_figure(fig: object, caption: str, alt: str, number: str | None) -> Figure:
    if not isinstance(fig, Figure):
        raise TypeError(
            f"Expected a matplotlib Figure, but got {fig!r:.60}. A function that draws "
            "for explore must end with `return fig`."
        )
    for name, text in (("caption", caption), ("alt", alt)):
        if not isinstance(text, str) or not text.strip():
            raise ValueError(f"{name} must be a sentence, but got {text!r}.")
    if number is not None and not (
        isinstance(number, str) and re.fullmatch(NUMBER, number)
    ):
        raise ValueError(f'number must be text such as "4.2", but got {number!r}.')
    return fig


def image(address: str, fig: Figure, alt: str) -> str:
    return (
        '<img src="{}" alt="{}" width="{width}" height="{height}" '
        'style="max-width: 100%; height: auto">'
    ).format(html.escape(address), html.escape(alt), **pictures.size(fig))


def as_script(data: object, view: str = "wide") -> str:
    """An element that holds `data` for the page's scripts."""
    # No "<" may reach the script element, where it could end it.
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" data-view="{view}">{text}</script>'


def publish_on_site(
    body: str, caption: str, number: str | None, **views: object
) -> None:
    """`views` are what the figure shows on a `wide` screen and on a `narrow` one."""
    text, anchor = _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", escaped(caption)), ""
    if number:
        text = f"<strong>Figure&nbsp;{number}.</strong> {text}"
        anchor = f' id="figure-{number.replace(".", "-")}"'
    data = "".join(as_script(data, view) for view, data in views.items())
    page = (
        f'<figure class="mobilemc-figure"{anchor}>{body}{data}'
        f"<figcaption>{text}</figcaption></figure>"
    )
    bundle = {"text/html": page, "text/plain": caption}
    if _unseen.get():
        publish_display_data({}, {"mobilemc_site": bundle})
    else:
        display(bundle, raw=True)


def publish_in_notebook(
    bundle: dict[str, Any], caption: str, alt: str, number: str | None, **options: Any
) -> None:
    display(
        bundle, metadata={"image/png": {"width": 704, "alt": alt}}, raw=True, **options
    )
    text = f"Figure {number}. {caption}" if number else caption
    page = f'<p style="max-width: 704px"><em>{escaped(text)}</em></p>'
    display({"text/html": page, "text/plain": text}, raw=True)


@for_site_too
def show(fig: Figure, *, caption: str, alt: str, number: str | None = None) -> None:
    """Show a figure, with a text summary of its data that nbval compares.

    `caption` states the figure's message, and `alt` describes it to someone who cannot
    see it. Both are plain text. With a `number` such as "4.2", the caption opens with
    "Figure 4.2", and the site turns those words into a link wherever the text has them.
    """
    ranges.Ranges().fit(check_figure(fig, caption, alt, number))
    if building_site():
        picture = image(pictures.address(fig), fig, alt)
        small = phone.reflow(copy.deepcopy(fig))
        wide = pictures.size(fig)
        narrow = pictures.size(small) | {"frames": [pictures.address(small)]}
        publish_on_site(picture, caption, number, wide=wide, narrow=narrow)
    else:
        bundle = {"text/plain": summaries.full(fig), "image/png": pictures.png(fig)}
        publish_in_notebook(bundle, caption, alt, number)


def _cell(tag: str, value: object) -> str:
    if hasattr(value, "free_symbols"):
        from sympy import latex

        formula = html.escape(rf"\displaystyle {latex(value)}")
        content = f'<span class="math">\\({formula}\\)</span>'
    else:
        content = escaped(value)
    return f'<{tag} style="text-align: left">{content}</{tag}>'


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Show a table. Cells are plain text, or SymPy expressions to be typeset."""
    lines = [list(header), *map(list, rows)]
    for row in lines:
        if len(row) != len(header):
            raise ValueError(
                f"Each of the rows needs {len(header)} cells, as in the header, "
                f"but {row} has {len(row)}."
            )
    head, *body = (
        "<tr>" + "".join(_cell("td" if k else "th", cell) for cell in row) + "</tr>"
        for k, row in enumerate(lines)
    )
    page = (
        f'<table class="table"><thead>{head}</thead>'
        f"<tbody>{''.join(body)}</tbody></table>"
    )
    plain = "\n".join(" | ".join(map(str, row)) for row in lines)
    display({"text/html": page, "text/plain": plain}, raw=True)
