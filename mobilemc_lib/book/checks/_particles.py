"""Checks for worksheet 8. Each function's defaults are its visible inputs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from ... import Scenario, channel, flow
from .tools import (
    Cases,
    Function,
    Slips,
    Wrong,
    agree,
    call,
    compare,
    formula,
    gather,
    numbers,
    quote,
    require,
    sketch,
)

__all__ = ["catch", "counter", "head_start", "sample_size", "slit_modes"]

_PAPER = Scenario.paper()
_FAST = _PAPER.replace(pressure_drop=20_000)


def sample_size(
    answer: Any, cases: Cases = ((1e-3, 0.1), (2e-5, 0.05), (0.3, 0.01))
) -> str:
    def needed(chance: float, precision: float) -> Any:
        variance = np.average(
            (np.arange(2) - chance) ** 2, weights=[1 - chance, chance]
        )
        return variance * (1.96 / chance / precision) ** 2

    slips = {
        "that makes one standard error as small as asked, not the 95 % interval.": (
            lambda *case: needed(*case) / 1.96**2
        ),
        "you have rounded 1.96 to 2; use it as it stands.": (
            lambda *case: needed(*case) * (2 / 1.96) ** 2
        ),
        "that is the number counted; how many must be released to give it?": (
            lambda chance, precision: chance * needed(chance, precision)
        ),
        "that will do for a small chance, but a binomial's variance is not its mean.": (
            lambda chance, precision: needed(chance, precision) / (1 - chance)
        ),
        "the precision is a share of the chance, not a difference from it.": (
            lambda chance, precision: needed(chance, precision / chance)
        ),
    }
    agree(answer, needed, cases, slips, rtol=1e-3)
    return "Halving the interval takes four times the molecules."


def slit_modes(answer: Any, modes: Sequence[int] = (1, 2, 3)) -> str:
    y, weights = np.polynomial.legendre.leggauss(100)

    def overlap(n: int) -> Any:
        return np.average(1.5 * (1 - y**2) * np.cos(n * np.pi * y), weights=weights)

    slips = {
        "that is half of each share; have you divided by the mode's own mean square?": (
            lambda n: overlap(n) ** 2
        ),
        "that is twice each share; have you taken averages, and not integrals?": (
            lambda n: 4 * overlap(n) ** 2
        ),
        "your shares add up to 1, and should add up to the pattern's mean square.": (
            lambda n: 10 * overlap(n) ** 2
        ),
        "that is the mode's amplitude, not its part of the mean square.": (
            lambda n: 2 * overlap(n)
        ),
        "your pattern is in units of the peak speed, not of the mean speed.": (
            lambda n: 2 * (overlap(n) / 1.5) ** 2
        ),
    }
    cases = [(n,) for n in modes]
    agree(formula(answer, "n"), lambda n: 2 * overlap(n) ** 2, cases, slips)
    return "As in the tube, the slowest mode holds nearly everything."


def counter(
    answer: Any, times: Sequence[float] = (0.25, 0.55, 0.85), radius: float = 2.5e-6
) -> str:
    rng, clock = np.random.default_rng(1), np.linspace(0, 1, 11) ** 1.2
    track = rng.normal(0, 2e-6, (clock.size, 3)) + np.outer(clock, [30e-6, 0, 0])
    centres = scipy.interpolate.make_interp_spline(clock, track, k=1)(times)
    cloud = centres[:, None] + rng.normal(0, 3e-6, (len(times), 4000, 3))

    def inside(where: Any, norm: float = 2) -> Any:
        away = np.linalg.norm(cloud - where[:, None], norm, axis=-1)
        return np.sum(away < radius, axis=1)

    later, rows = np.searchsorted(clock, times), track[: len(times)]
    nearest = np.abs(np.subtract.outer(times, clock)).argmin(axis=1)
    between = "the receiver moves on between two records of its track."
    slips = {
        "every molecule is inside; do you compare a squared distance with the "
        "radius?": (np.full(len(times), 4000)),
        "your receiver is a slab, but y and z count as well as x.": (
            np.sum(np.abs(cloud - centres[:, None])[..., 0] < radius, axis=1)
        ),
        "your receiver moves along x, but it moves in y and z too.": (
            inside(centres * [1, 0, 0])
        ),
        "both of the draft's faults are still there.": inside(rows, np.inf),
        "the shape is right, but when was that row of the track recorded?": inside(
            rows
        ),
        "the place is right, but your receiver has corners.": inside(centres, np.inf),
        between: inside(track[nearest]),
        f"that is the next record; {between}": inside(track[later]),
        f"that is the last record; {between}": inside(track[later - 1]),
    }
    result = call(answer, cloud, np.array(times), track, clock, radius)
    yours = numbers(result, (len(times),))
    sketch(times, yours, inside(centres), "time (s)", "molecules inside")
    compare(yours, inside(centres), slips, rtol=0, what="your count")
    return "A count needs the right place, at the right time, in the right shape."


def head_start(
    answer: Any, scenario: Scenario = _FAST, offsets: Sequence[float] = (0, 4e-6, 9e-6)
) -> str:
    wait = scenario.vessel_radius**2 / scenario.molecule_diffusion
    trip = flow.mean_velocity(scenario) * wait

    def lead(s: Scenario, offset: float, *_: Any) -> float:
        """It solves D∇²(lead) = mean speed − local speed, and averages to zero."""
        r = offset / s.vessel_radius
        return trip * (1 / 12 - r**2 / 4 + r**4 / 8)

    slips: Slips = {
        "that is where the cloud is, not how far it leads the mean flow.": (
            lambda *case: lead(*case) + trip
        ),
        "you have compared it with the peak speed, not the mean speed.": (
            lambda *case: lead(*case) - trip
        ),
        "no cloud leads at all; do your molecules start from the point, and have time "
        "to mix?": lambda *_: 0,
        "your molecules never leave their own layer.": (
            lambda s, offset, _: flow.velocity(s, offset) * wait - trip
        ),
        "you have compared it with the speed of its first layer, not the mean speed.": (
            lambda s, offset, _: (
                lead(s, offset) + trip - flow.velocity(s, offset) * wait
            )
        ),
        "your clouds all lead as if from the axis; is the offset across the vessel?": [
            lambda s, offset, _: lead(s, 0),
            lambda s, offset, _: lead(s, 0) + offset,
        ],
    }
    agree(
        answer,
        lead,
        [(scenario, offset, np.random.default_rng(1)) for offset in offsets],
        slips,
        # Five standard errors of the 10,000 molecules that the exercise asks for.
        atol=5 * np.sqrt(channel.axial_variance(scenario, wait).item() / 10_000),
        what="your lead",
    )
    return "A cloud forgets its layer, but keeps the lead that the layer gave it."


def catch(
    answer: Any,
    scenario: Scenario = _PAPER,
    cases: Cases = ((150e-6, 3e-4, 2.0), (100e-6, 7e-4, 1.0), (200e-6, 4e-4, 0.6)),
) -> str:
    def chance(t: float, distance: float, speed: float) -> Any:
        return channel.carried_response(scenario, t, distance + speed * t)

    def wandering(s: Scenario) -> Function:
        return lambda t, d, speed: channel.response(s, t, d + speed * t)

    others: list[tuple[str, Function]] = [
        (" Your plan suits an anchored one.", lambda t, d, _: chance(t, d, 0)),
        (
            " Your plan suits an anchored one.",
            lambda t, d, _: wandering(scenario)(t, d, 0),
        ),
        (
            " You allow for a machine's diffusion, but none wanders here.",
            wandering(scenario),
        ),
        (
            " You allow for a machine's diffusion, but none wanders here.",
            wandering(scenario.replace(tx_diffusion=0)),
        ),
        (
            " You take off the flow's speed, but the formula does that itself.",
            lambda t, d, speed: chance(t, d, speed - flow.mean_velocity(scenario)),
        ),
        (" Your receiver drifts upstream.", lambda t, d, speed: chance(t, d, -speed)),
    ]
    calls = gather(answer, [(scenario, *case) for case in cases])
    plans = [numbers(quote(attempt), (2,)) for attempt in calls]
    for attempt, (time, release), case in zip(calls, plans, cases, strict=True):
        quote(attempt)
        distance, speed, deadline = case
        require(
            0 < time < 100 <= release,
            "return a time in seconds, and then a number of molecules.",
        )
        margin = 1 + 1e-4  # a plan may sit on a limit, or round to whole molecules
        require(time <= deadline * margin, "the count misses the deadline.")
        best = scipy.optimize.minimize_scalar(
            lambda t, *place: -chance(t, *place),
            bounds=(0, deadline),
            args=(distance, speed),
        )
        count = release * chance(time, distance, speed)
        if count * margin >= 100 and release * -best.fun <= 102:
            continue
        fitting = {
            words
            for words, model in others
            if all(
                t > 0 and abs(molecules * model(t, d, u) - 100) < 0.1
                for (t, molecules), (d, u, _) in zip(plans, cases, strict=True)
            )
        }
        cause = fitting.pop() if len(fitting) == 1 else ""
        require(
            count * margin >= 100, f"the mean count is too low, at {count:.4g}.{cause}"
        )
        if not cause and chance(time, distance, speed) < -best.fun / 1.02:
            cause = f" The chance is higher {'later' if time < best.x else 'earlier'}."
        raise Wrong(
            f"the mean count is {count:.4g}, but fewer molecules would do.{cause}"
        )
    return "Each plan is as thrifty as it can be."
