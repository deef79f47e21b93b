"""Checks for worksheet 13. Each function's defaults are its visible inputs."""

from functools import cache
from typing import Any

import numpy as np
import scipy

from ... import Scenario, channel, receptors
from .tools import (
    Cases,
    Function,
    Wrong,
    agree,
    crossing,
    formula,
    gather,
    not_a_share,
    numbers,
    quote,
    require,
    sketch_samples,
)

__all__ = ["dose", "look", "record", "rival", "touches"]

_PAPER = Scenario.paper()
_MOLAR = 1000 * scipy.constants.Avogadro
_RECORDS = 1000
_ALLOWED = 1.5  # mean squared relative error, times the bindings


def dose(
    answer: Any,
    cases: Cases = ((1e7, 6.0, 0.2), (3e6, 0.06, 0.9), (5e4, 2.0, 0.35)),
) -> str:
    def needed(on_rate: float, off_rate: float, share: float) -> float:
        def excess(binding: float) -> float:
            return receptors.occupancy([binding], off_rate, 1e9)[0] - share

        return crossing(excess, 0, 1e6 * off_rate) / on_rate * _MOLAR

    def scaled(factor: float) -> Function:
        return lambda *case: factor * needed(*case)

    slips = {
        "that is in moles per litre, and not in molecules per m³.": (
            scaled(1 / _MOLAR)
        ),
        "that is moles per m³; how many molecules make a mole?": scaled(1000 / _MOLAR),
        "that is the number in a litre; how many litres make a m³?": scaled(1e-3),
        "that divides by 1,000, but a m³ holds more than a litre does.": scaled(1e-6),
        "that would do if receptors never filled up, but a bound one cannot bind.": (
            lambda on, off, share: needed(on, off, share) * (1 - share)
        ),
        "that concentration leaves the given share free, and it should be bound.": (
            lambda on, off, share: needed(on, off, 1 - share)
        ),
        "that concentration keeps half of them bound, whatever the share.": (
            lambda on, off, _: needed(on, off, 0.5)
        ),
    }
    agree(answer, needed, cases, slips, rtol=5e-3)
    return "From a tenth bound to nine tenths takes 81 times the concentration."


def rival(
    answer: Any,
    cases: Cases = ((1.0, 6.0, 2.0, 0.5), (4.0, 3.0, 0.7, 9.0), (0.3, 0.2, 5.0, 8.0)),
) -> str:
    def shares(zeta: float, k: float, zeta_r: float, k_r: float) -> Any:
        """Free, holding the signal and holding the rival, after a long time."""
        rates = [[-zeta - zeta_r, zeta, zeta_r], [k, -k, 0], [k_r, 0, -k_r]]
        return scipy.linalg.expm(np.array(rates) * 100 / min(k, k_r))[0]

    slips = {
        "that is the occupancy with no rival about.": lambda g, k, *_: g / (g + k),
        "that is the chance that it is free.": lambda *case: shares(*case)[0],
        "that is the chance that it holds the rival.": lambda *case: shares(*case)[2],
        "that is the chance that it holds a molecule of either kind.": (
            lambda *case: 1 - shares(*case)[0]
        ),
        "that has the rival let go at the signal's off-rate, but it has its own.": (
            lambda g, k, g_r, _: shares(g, k, g_r, k)[1]
        ),
        "that multiplies two chances as if each molecule had a pocket of its own, but "
        "they compete for one.": lambda g, k, g_r, k_r: g / (g + k) * k_r / (g_r + k_r),
    }
    signal = formula(answer, "zeta k_s zeta_r k_r")
    agree(signal, lambda *case: shares(*case)[1], cases, slips)
    return "A rare rival of high affinity blocks as well as a common, weak one."


def _netted(
    distance: float, speed: float, diffusion: float, step: float, steps: int, _: Any
) -> float:
    drift, width = speed * step * steps, np.sqrt(2 * diffusion * step * steps)
    image = (
        scipy.stats.norm.logcdf(-drift, distance, width) + speed * distance / diffusion
    )
    return scipy.stats.norm.cdf(drift, distance, width) + np.exp(image)


@cache
def _walked(case: tuple[Any, ...], bridge: float, forgets: bool) -> float:
    """The share caught if the bridge has `bridge` times DT below the line."""
    (distance, speed, diffusion, step, steps), rng = case, np.random.default_rng(0)
    moves = rng.normal(-speed * step, np.sqrt(2 * diffusion * step), (steps + 1, 10**5))
    moves[0] = distance
    outside = np.maximum(moves.cumsum(axis=0), 0)
    missed = -np.expm1(-outside[:-1] * outside[1:] / (bridge * diffusion * step))
    return 1 - (missed[-1] if forgets else missed.prod(axis=0)).mean()


def _faulty(bridge: float, forgets: bool = False) -> Function:
    return lambda *case: _walked(case[:-1], bridge, forgets)


def touches(
    answer: Any,
    cases: Cases = (
        (60e-6, 1e-4, 9e-9, 0.05, 6),
        (25e-6, 0.0, 1e-9, 0.25, 4),
        (100e-6, 4e-4, 5e-9, 0.04, 5),
    ),
) -> str:
    """A case is the arguments before the generator."""
    slips = {
        "that is the catch if only the last step counts. Can a molecule that was "
        "caught earlier get away?": [
            _faulty(bridge, forgets=True) for bridge in (1, 2)
        ],
        "that is the catch if a touch is too likely, with 2DT below the line in the "
        "bridge.": _faulty(bridge=2),
        "that is the catch if a touch is too unlikely, with DT/2 below the line in the "
        "bridge.": _faulty(bridge=0.5),
        "that is the catch from the ends of the steps alone; what of the touches "
        "between them?": _faulty(bridge=1e-12),
        "that is the catch if the flow runs away from the net.": (
            lambda distance, speed, *rest: _netted(distance, -speed, *rest)
        ),
        "that is the share that is still free.": lambda *case: 1 - _netted(*case),
    }
    inputs = [(*case, np.random.default_rng(1)) for case in cases]
    # Five standard errors of 40,000 molecules.
    agree(answer, _netted, inputs, slips, rtol=0, atol=0.0125, explain=not_a_share)
    return "A handful of long steps did the work of endless short ones."


def look(
    answer: Any,
    cases: Cases = (
        (150e-6, 1e5, 1.7e-20, 6.0),
        (100e-6, 2e7, 1.7e-20, 2.0),
        (300e-6, 5e6, 5e-20, 15.0),
    ),
) -> str:
    step, volume = 5e-4, 4 / 3 * np.pi * _PAPER.rx_radius**3
    times = np.arange(1, 6001) * step

    def binding(distance: float, release: float, on_rate: float, _: float) -> Any:
        chance = channel.response(_PAPER, times - step / 2, distance)
        return on_rate * release * chance / volume

    def course(*case: float, thinned: float = 1) -> Any:
        return receptors.occupancy(binding(*case) / thinned, case[3], step) * thinned

    def steady(*case: float) -> Any:
        return 1 / (1 + case[3] / binding(*case).max())

    def moment(*case: float) -> Any:
        return times[course(*case).argmax()]

    calls = gather(answer, cases)
    slips = {
        "that is the moment, which comes first; the occupancy comes second.": moment,
        "that is where the occupancy would settle if the pulse stayed at its peak, but "
        "the receptors have no time to settle.": steady,
        "that is the occupancy if receptors never fill up, but a bound one cannot "
        "bind.": lambda *case: course(*case, thinned=1e9).max(),
        "that is the occupancy at the pulse's own peak, when it is still rising.": (
            lambda *case: course(*case)[binding(*case).argmax()]
        ),
        "that takes the mean count for the concentration, which is per m³.": (
            lambda *case: course(*case, thinned=1 / volume).max() * volume
        ),
    }
    agree(
        calls,
        lambda *case: course(*case).max(),
        cases,
        slips,
        rtol=0.01,
        what="your occupancy",
        part=lambda result, *_: numbers(result, (2,))[1],
        explain=not_a_share,
    )
    slips = {
        "that is when the pulse peaks, and the receptors lag behind it.": (
            lambda distance, *_: channel.peak_time(_PAPER, distance)
        ),
        "your moment is in milliseconds, or is the number of a step.": (
            lambda *case: 1000 * moment(*case)
        ),
    }
    agree(
        calls,
        moment,
        cases,
        slips,
        rtol=0.005,
        atol=0.003,
        what="your moment",
        part=lambda result, *_: numbers(result, (2,))[0],
    )
    return "Receptors peak after the pulse does, when they lose as fast as they gain."


def record(answer: Any, cases: Cases = ((2.0, 3.0, 50), (30.0, 1.5, 80))) -> str:
    """A case is the binding rate, the off-rate and the number of bindings."""
    for binding, off_rate, events in cases:
        rng = np.random.default_rng(events)
        spells = rng.exponential([1 / binding, 1 / off_rate], (_RECORDS, events, 2))
        switches = spells.reshape(_RECORDS, -1).cumsum(axis=1)
        calls = gather(answer, [(times, off_rate) for times in switches])
        yours = np.array([numbers(quote(one), ()) for one in calls])
        score = events * np.mean((yours / binding - 1) ** 2)
        if score <= _ALLOWED:
            continue
        free, held = spells.sum(axis=1).T
        known = {
            "It is the estimate from the share of the time spent bound, which luck in "
            "letting go blurs.": off_rate * held / free,
            "It is the bindings per second of the whole record, but for part of that "
            "time the receptor could not bind.": events / (free + held),
            "It takes each bound spell to last its mean, but the record tells you how "
            "long each one lasted.": 1 / ((free + held) / events - 1 / off_rate),
            "It rests on the median spell, which wastes what the others say.": (
                np.log(2) / np.median(spells[..., 0], axis=1)
            ),
            "It measures the off-rate; which spells are the free ones?": events / held,
            "It is the mean wait for a molecule, and not a rate.": free / events,
            "It counts every switch, and only half are bindings.": 2 * events / free,
            "It averages a rate for each spell, and the shortest spells swamp that.": (
                np.mean(1 / spells[..., 0], axis=1)
            ),
        }
        # An answer may count one spell more or fewer.
        fits = [
            words
            for words, values in known.items()
            if np.median(abs(yours / values - 1)) < 2 / events
        ]
        require(np.ptp(yours) > 0, "your estimate is the same for every record.")
        quote(calls[0])
        fair = binding * (1 + rng.standard_normal(_RECORDS) / np.sqrt(events))
        sketch_samples(yours, fair, "Estimate of ζ (per second)")
        raise Wrong(
            f"with ζ = {binding:g}, your estimates average {yours.mean():.3g}, and "
            f"their mean squared relative error is {score:.3g}/{events}. "
            f"{fits[0] if len(fits) == 1 else ''}".rstrip()
        )
    return "Half the variance of an average, by ignoring how long it held on."
