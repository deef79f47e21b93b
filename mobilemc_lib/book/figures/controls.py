"""The controls that `explore` puts above a figure."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..._core import validate as check

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FINER = 4  # live steps for each step on the site


def _settle(control: "Slider | Choice", values: tuple[Any, ...]) -> None:
    """Give a control its `values`, and see that `start` and `still` are among them."""
    label, start = control.label, control.start
    if len(values) < 2 or len(set(values)) < len(values):
        raise ValueError(f"{label!r} needs two or more different values, not {values}.")
    for name, given in (("start", start), ("still", control.still)):
        if given is not None and given not in values:
            raise ValueError(
                f"{name} = {given!r} is not a value of {label!r}: {values}."
            )
    object.__setattr__(control, "values", values)
    first = 0 if start is None else values.index(start)
    object.__setattr__(control, "start", values[first])


def _tidy(values: Any) -> tuple[float, ...]:
    return tuple(float(f"{value:.6g}") for value in values)


@dataclass(frozen=True)
class Slider:
    """A slider over rising `values`, which the site draws in advance.

    A live notebook adds steps between them, unless `fine` is false. The added steps are
    evenly spaced, or in equal ratios if `log` is true; integers stay integers. `play`
    adds a button that runs through the values, for a slider over time. The PDF shows
    the value `still`, or else `start`.
    """

    label: str
    values: Sequence[float]
    unit: str = ""
    _: KW_ONLY
    start: float | None = None
    log: bool = False
    fine: bool = True
    play: bool = False
    still: float | None = None

    def __post_init__(self) -> None:
        valid = check.positive if self.log else check.real
        numbers = valid("values", self.values)
        if numbers.ndim != 1 or np.any(np.diff(numbers) <= 0):
            raise ValueError(f"The values of {self.label!r} must rise: {self.values}.")
        given = np.asarray(self.values)
        values = tuple(given.tolist()) if given.dtype.kind in "iu" else _tidy(numbers)
        _settle(self, values)

    @property
    def live_values(self) -> Sequence[float]:
        if not self.fine:
            return self.values
        space: Any = np.geomspace if self.log else np.linspace
        steps = space(self.values[:-1], self.values[1:], _FINER + 1)[1:-1].ravel()
        digits = [float(f"{step:.3g}") for step in steps]
        between = map(round, digits) if isinstance(self.start, int) else digits
        inside = (step for step in between if self.values[0] < step < self.values[-1])
        return sorted({*self.values, *inside})

    def text(self, value: float) -> str:
        """A value as the reader sees it, with its unit."""
        if value == 0 or 1e-3 <= abs(value) < 1e7:
            number = f"{value:,.0f}" if abs(value) >= 1e3 else f"{value:.4g}"
        else:
            digits, power = f"{value:.2e}".split("e")
            number = f"{float(digits):g} × 10{str(int(power)).translate(_RAISED)}"
        return f"{number.replace('-', '−')} {self.unit}".strip()


@dataclass(frozen=True)
class Choice:
    """A menu of named `values`. The PDF shows the value `still`, or else `start`."""

    label: str
    values: Sequence[str]
    _: KW_ONLY
    start: str | None = None
    still: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.values, str):
            raise TypeError(f"values must be a list of names, not {self.values!r}.")
        _settle(self, tuple(self.values))

    def text(self, value: str) -> str:
        """A value as the reader sees it."""
        return str(value)


class Text(Choice):
    """A box to type in. The site, which has no kernel, offers `values` as a menu."""


Control = Slider | Choice
