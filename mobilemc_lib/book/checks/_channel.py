"""Checks for worksheet 3. Each function's defaults are its visible inputs."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ... import Scenario, channel, flow
from ..._core.validate import FloatArray
from .tools import (
    Cases,
    Function,
    Slips,
    Wrong,
    agree,
    crossing,
    formula,
    gather,
    not_a_share,
    numbers,
    quote,
    require,
    sketch,
)

__all__ = ["caught", "clock", "duration", "ruler", "slit_dispersion"]

_PAPER = Scenario.paper()
_SHEARED = _PAPER.replace(molecule_diffusion=5e-10)
_FASTER = _PAPER.replace(pressure_drop=416)


def ruler(
    answer: Any,
    cases: Cases = ((0.25, 0.5e-3, 9e-9), (0.1, 2e-3, 3e-8), (1.5, 0.0, 2e-9)),
) -> str:
    def likeliest(time: float, speed: float, diffusion: float) -> float:
        def rise(distance: float) -> float:
            t = time * np.array([1 - 1e-5, 1 + 1e-5])
            before, after = (
                -((distance - speed * t) ** 2) / (4 * diffusion * t) - np.log(t) / 2
            )
            return after - before

        return crossing(rise, 0, 1)

    slips: Slips = {
        "that is where the pulse's centre is, but the count peaks before it comes.": (
            lambda time, speed, _: speed * time
        ),
        "the drift and the spread both matter, but they do not simply add.": (
            lambda time, speed, spread: speed * time + np.sqrt(2 * spread * time)
        ),
        "the diffusion term has the wrong sign; the peak comes early, not late.": (
            lambda time, speed, spread: (
                abs(speed**2 * time**2 - 2 * spread * time) ** 0.5
            )
        ),
        "the two terms under your root have different units; is a time missing?": (
            lambda time, speed, spread: np.hypot(speed * time, np.sqrt(2 * spread))
        ),
        "the diffusion term is out by a factor of two.": [
            lambda time, speed, spread: likeliest(time, speed, spread / 2),
            lambda time, speed, spread: likeliest(time, speed, spread * 2),
        ],
    }
    agree(answer, likeliest, cases, slips)
    return "The time of the peak gives the distance, whatever the size of the release."


def slit_dispersion(
    answer: Any, cases: Cases = ((9.0, 2.0, 1.5), (0.7, 5.0, 0.2), (4.0, 0.3, 1.1))
) -> str:
    y = np.linspace(0, 1, 2001)
    delivered = scipy.integrate.cumulative_trapezoid(0.5 - 1.5 * y**2, y, initial=0)
    number = scipy.integrate.trapezoid(delivered**2, y)

    def coefficient(factor: float) -> Any:
        return lambda v, h, diffusion: diffusion + factor * (v * h) ** 2 / diffusion

    slips = {
        "that is the tube's coefficient, and a slit has no rings.": coefficient(1 / 48),
        "that is the shear's part alone; what spreads a pulse in still fluid?": (
            lambda v, h, diffusion: number * (v * h) ** 2 / diffusion
        ),
        "your shear narrows the pulse; check the sign of each flux.": (
            coefficient(-number)
        ),
        "the shear's part is twice too large; over what width did you average?": (
            coefficient(2 * number)
        ),
        "your flux is an integral over y, and should be an average.": (
            lambda v, h, diffusion: diffusion + number * v**2 * h**3 / diffusion
        ),
        "the shear's part is four times too small; the slit is 2h wide, not h.": (
            coefficient(number / 4)
        ),
    }
    yours = formula(answer, "v h D")

    def explain(_: Any, __: Any, v: float, h: float, diffusion: float) -> str | None:
        if not np.isclose(numbers(yours(0, h, diffusion)), diffusion, atol=0):
            return "with no flow, your coefficient should be the molecule's own."
        ratios = numbers(
            [(yours(*c) - c[2]) / (coefficient(number)(*c) - c[2]) for c in cases]
        )
        if np.allclose(ratios, ratios[0]):
            return (
                f"the form is right, but the shear's part is {ratios[0]:.3g} times "
                "what it should be. Does your speed, less its mean, average to zero, "
                "and is each average over the same width as its integral?"
            )
        return None

    agree(yours, coefficient(number), cases, slips, explain=explain)
    return "A new shape changes the number and nothing else."


def duration(
    answer: Any,
    cases: Cases = (
        (1e-3, 10e-6, 9e-9, 150e-6),
        (8e-3, 15e-6, 4e-9, 5e-3),
        (3e-3, 9e-6, 1e-9, 2e-3),
    ),
) -> str:
    def passing(speed: float, spread: float, distance: float) -> float:
        return np.sqrt(2 * spread * distance / speed**3)

    def effective(speed: float, radius: float, diffusion: float) -> float:
        # The coefficient depends on the speed and the radius only as their product.
        scale = speed * radius / (flow.mean_velocity(_PAPER) * _PAPER.vessel_radius)
        return channel.effective_diffusion(
            _PAPER.replace(
                pressure_drop=_PAPER.pressure_drop * scale, molecule_diffusion=diffusion
            )
        )

    def right(top: float, radius: float, diffusion: float, distance: float) -> float:
        return passing(top / 2, effective(top / 2, radius, diffusion), distance)

    units = "the first line still adds two terms that have different units."
    slips: Slips = {
        units: lambda top, _, __, d: passing(top, 1, d),
        f"the speed is right, but {units}": lambda top, _, __, d: passing(
            top / 2, 1, d
        ),
        "your coefficient has only the shear's part; what if there were no flow?": [
            lambda top, R, D, d, k=k: passing(k * top, effective(k * top, R, D) - D, d)
            for k in (0.5, 1)
        ],
        "only the dispersion coefficient has the mean speed; where else is it "
        "needed?": (lambda top, R, D, d: passing(top, effective(top / 2, R, D), d)),
        "that is the pulse's width in metres; how long does it take to pass?": (
            lambda top, *rest: top / 2 * right(top, *rest)
        ),
        "a tube's mean speed is not two thirds of its top speed.": (
            lambda top, *rest: right(4 / 3 * top, *rest)
        ),
        "the units are mended, but does the pulse keep up with the fastest bead?": (
            lambda top, *rest: right(2 * top, *rest)
        ),
        "the dispersion coefficient still has the fastest bead's speed in it.": (
            lambda top, radius, *rest: right(top, 2 * radius, *rest)
        ),
        "your result has none of the spreading that shear causes.": [
            lambda top, _, diffusion, d: passing(top / 2, diffusion, d),
            lambda top, _, diffusion, d: passing(top, diffusion, d),
        ],
    }
    agree(answer, right, cases, slips)
    return "Units catch the loud fault, and only physics catches the quiet one."


def _touched(speed: float, spread: float, distance: float, times: ArrayLike) -> Any:
    """The share of drifting walkers that have reached `distance` by each time."""
    shape = distance**2 / (2 * spread)
    return scipy.stats.invgauss.cdf(times, distance / speed / shape, scale=shape)


def caught(
    answer: Any,
    cases: Cases = (
        (_PAPER, 100e-6, (0.05, 0.1, 0.2, 0.3)),
        (_SHEARED, 250e-6, (0.4, 0.45, 0.5, 0.58)),
    ),
) -> str:
    def net(drift: float = 1, spread: Function = channel.effective_diffusion) -> Any:
        return lambda s, distance, t, _: _touched(
            drift * flow.mean_velocity(s), spread(s), distance, t
        )

    def beyond(s: Scenario, distance: float, t: FloatArray, _: Any) -> Any:
        width = np.sqrt(2 * channel.effective_diffusion(s) * t)
        return scipy.stats.norm.sf(distance, flow.mean_velocity(s) * t, width)

    slips: Slips = {
        "that is the share now beyond the net; it lets none wander back.": beyond,
        "your molecules spread as if there were no shear.": (
            net(spread=lambda s: s.molecule_diffusion)
        ),
        "your molecules spread too much; only they diffuse here, and not the "
        "machines.": (
            net(
                spread=lambda s: (
                    channel.effective_diffusion(s) + s.tx_diffusion + s.rx_diffusion
                )
            )
        ),
        "your molecules spread too little; what is the variance of one step?": (
            net(spread=lambda s: channel.effective_diffusion(s) / 2)
        ),
        "your molecules all arrive together; is a step's deviation really a "
        "variance?": (lambda s, distance, t, _: flow.mean_velocity(s) * t >= distance),
        "your molecules drift at the speed on the axis, not at the mean speed.": net(2),
        "your molecules diffuse, but the flow does not carry them.": net(1e-3),
        "that is the share still free.": lambda *case: 1 - net()(*case),
    }

    def explain(yours: FloatArray, *_: Any) -> str | None:
        if np.any(np.diff(yours) < 0):
            return "your share falls with time, but the net keeps all that it catches."
        if yours.max() < 0.01:
            return "hardly any of your molecules arrive; how far does one step drift?"
        if 0.8 < yours.min() <= 1:
            return "nearly all your molecules arrive at once; how long is one step?"
        return not_a_share(yours)

    def draw(yours: Any, wanted: Any, _: Any, __: Any, t: Any, ___: Any) -> None:
        sketch(t, yours, wanted, "time (s)", "share caught")

    agree(
        answer,
        net(),
        [(s, d, np.array(times), np.random.default_rng(1)) for s, d, times in cases],
        slips,
        atol=0.045,  # five standard errors of 10,000, plus what steps of 1 ms miss
        what="your share",
        explain=explain,
        draw=draw,
    )
    return "By the time the pulse's centre arrives, the net has more than half."


def _taps(s: Scenario, near: float, far: float, slot: float, samples: Any) -> Any:
    """Twenty taps, for each sample time and each of 21 distances."""
    ages = np.add.outer(slot * np.arange(20), np.atleast_1d(samples))
    return channel.response(s, ages[..., None], np.linspace(near, far, 21))


def _room(taps: FloatArray) -> FloatArray:
    """The weakest 1 less the strongest 0, for each sample time."""
    return taps[0].min(axis=1) - taps[1:].sum(axis=0).max(axis=1)


_OTHER_ROOMS: dict[str, Function] = {
    "suits the middle of the range but not all of it": lambda p: _room(p[..., 10:11]),
    "suits the near end of the range but not all of it": lambda p: _room(p[..., :1]),
    "suits the far end of the range but not all of it": lambda p: _room(p[..., -1:]),
    "allows for the second tap, but not for the later ones": lambda p: _room(p[:2]),
    "suits each distance with a threshold of its own, but one must serve them all": (
        lambda p: (p[0] - p[1:].sum(axis=0)).min(axis=1)
    ),
}


def _faults(rule: Function, case: Any, slot: float, sample: float) -> tuple[Any, Any]:
    """Whether a clock is too tight, and whether too slow, if `rule` gives the room."""
    s, near, far, room = case
    place, shorter = (s, near, far), slot / 1.05
    return (
        # A search may use a coarser grid of distances.
        rule(_taps(*place, slot, sample)).item() < 0.99 * room,
        rule(_taps(*place, shorter, shorter * np.linspace(0.005, 1, 200))).max()
        >= room,
    )


def clock(
    answer: Any,
    cases: Cases = (
        (_PAPER, 100e-6, 200e-6, 5e-4),
        (_PAPER, 75e-6, 120e-6, 1e-3),
        (_FASTER, 120e-6, 220e-6, 6e-4),
    ),
) -> str:
    calls, clocks = gather(answer, cases), []
    for attempt in calls:
        slot, sample = numbers(quote(attempt), (2,))
        require(
            0 < sample <= slot * (1 + 1e-9) and slot < 10,
            "return the slot length and then a sample time within it, in seconds.",
        )
        clocks.append((slot, sample))
    tasks = list(zip(cases, clocks, strict=True))
    for attempt, (case, (slot, sample)) in zip(calls, tasks, strict=True):
        quote(attempt)
        tight, slow = _faults(_room, case, slot, sample)
        if tight:
            fitting = [
                words
                for words, rule in _OTHER_ROOMS.items()
                if not any(any(_faults(rule, task, *own)) for task, own in tasks)
            ]
            if len(fitting) == 1:
                raise Wrong(f"your clock {fitting[0]}.")
            s, near, far, _ = case
            taps = _taps(s, near, far, slot, sample)[:, 0]
            ones, zeros = taps[0], taps[1:].sum(axis=0)
            microns = 1e6 * np.linspace(near, far, 21)
            raise Wrong(
                "your clock leaves too little room. The weakest 1 is "
                f"{ones.min():.3g}, "
                f"at {microns[ones.argmin()]:.0f} µm, and the strongest 0 is "
                f"{zeros.max():.3g}, at {microns[zeros.argmax()]:.0f} µm."
            )
        at_end = " You count at its very end; is that best?" * int(
            sample > 0.999 * slot
        )
        require(not slow, f"there is room enough, but a shorter slot would do.{at_end}")
    return "Your clocks leave the room, and waste no time."
