"""Checks for worksheet 7. Each function's defaults are its visible inputs."""

import itertools
from typing import Any

import numpy as np
import scipy

from ... import Scenario, ber, channel, detection, power
from .evidence import record
from .tools import (
    Cases,
    Slips,
    Wrong,
    agree,
    call,
    crossing,
    formula,
    not_a_share,
    numbers,
    require,
    sketch,
)

__all__ = ["clean_run", "error_bar", "majority", "memory", "wrong_distance"]

_PAPER = Scenario.paper()


def clean_run(
    answer: Any, cases: Cases = ((1e-3, 0.05), (1e-6, 0.01), (0.02, 0.1))
) -> str:
    def first_error(limit: float, risk: float) -> Any:
        return np.ceil(crossing(lambda bits: risk - (1 - limit) ** bits, 0, 1e18))

    slips = {
        "risk is the chance of a clean run, not of seeing an error.": (
            lambda limit, risk: first_error(limit, 1 - risk)
        ),
        "only one kind of luck can fool this test, so do not halve the risk.": (
            lambda limit, risk: first_error(limit, risk / 2)
        ),
        "the rule of three suits a risk of 5 % only, and risk may be anything.": (
            lambda limit, risk: 3 / limit
        ),
        "the chapter's 3.7 suits a risk of 2.5 % only, and risk may be anything.": (
            lambda limit, risk: 3.7 / limit
        ),
        "your two logarithms have different bases.": (
            lambda limit, risk: first_error(limit, risk) / np.log(10)
        ),
        "that many bits hold one error on average, and often none.": (
            lambda limit, risk: 1 / limit
        ),
    }
    agree(answer, first_error, cases, slips, rtol=1e-3, atol=1.5)
    return "No errors in M bits shows a BER below about 3/M, at a risk of 5 %."


def majority(
    answer: Any, cases: Cases = ((0.1, 0.3), (0.02, 0.01), (0.4, 0.05))
) -> str:
    def voted(*chances: float) -> Any:
        return scipy.stats.binom.sf(1, 3, chances).mean()

    slips = {
        "the three copies are of one bit, so vote first and average afterwards.": (
            lambda f, m: voted((f + m) / 2)
        ),
        "the vote also fails when all three copies are wrong.": (
            lambda f, m: scipy.stats.binom.pmf(2, 3, [f, m]).mean()
        ),
        "two of the three copies can be wrong in more than one way.": (
            lambda f, m: (f**2 + m**2) / 2
        ),
        "one wrong copy is outvoted by the other two.": (
            lambda f, m: scipy.stats.binom.sf(0, 3, [f, m]).mean()
        ),
        "that is the chance that the vote is right.": lambda f, m: 1 - voted(f, m),
        "two wrong copies are already enough to lose the vote.": (
            lambda f, m: (f**3 + m**3) / 2
        ),
    }
    agree(formula(answer, "f m"), voted, cases, slips)
    return "A vote roughly squares a small error rate."


def error_bar(answer: Any, cases: Cases = ((200, 40), (800, 100))) -> str:
    """A case is a number of tracks, and the bits on the shortest."""
    rng = np.random.default_rng(1)
    given = []
    for tracks, shortest in cases:
        bits = shortest * rng.integers(1, 25, tracks)
        given.append((np.rint(shortest * rng.random(tracks) ** 3).astype(int), bits))

    def spread(errors: Any, bits: Any) -> Any:
        again = np.random.default_rng(2).integers(len(bits), size=(1000, len(bits)))
        return np.std(errors[again].sum(axis=1) / bits[again].sum(axis=1))

    slips: Slips = {
        "that takes every bit to be independent, but a track's bits share luck.": (
            lambda errors, bits: np.sqrt(errors.sum()) / bits.sum()
        ),
        "that takes each track for one bit, but a track's rate is not just 0 or 1.": (
            lambda errors, bits: np.sqrt(errors.sum() / bits.sum() / len(bits))
        ),
        "a short track counts as much as a long one in your average.": (
            lambda errors, bits: scipy.stats.sem(errors / bits)
        ),
        "that is the spread of single tracks, not of their overall BER.": [
            lambda errors, bits: np.std(errors / bits),
            lambda errors, bits: spread(errors, bits) * np.sqrt(len(bits)),
        ],
        "you have divided by the root of the number of tracks once too often.": (
            lambda errors, bits: spread(errors, bits) / np.sqrt(len(bits))
        ),
        "that is the error of a number of wrong bits, and not of the BER.": [
            lambda errors, bits: spread(errors, bits) * bits.sum(),
            lambda errors, bits: scipy.stats.sem(errors),
        ],
        "that is about twice too large; is it a 95 % half-width?": (
            lambda *case: 1.96 * spread(*case)
        ),
    }
    agree(
        answer,
        spread,
        given,
        slips,
        rtol=0.15,
        what="your standard error",
        explain=lambda yours, wanted, *_: (
            np.isclose(yours, wanted**2, rtol=0.3, atol=0)
            and "that is hundreds of times too small; is it a variance?"
        ),
    )
    return "The tracks are the independent trials, not the bits."


def wrong_distance(
    answer: Any,
    cases: Cases = ((150e-6, 220e-6, 130, 77), (150e-6, 100e-6, 130, 77)),
) -> str:
    """A case is the true distance, the believed one, a target and a threshold."""
    bits = np.array(list(itertools.product([0, 1], repeat=10)))

    def summed(
        true: Any,
        believed: Any,
        target: float,
        threshold: float,
        *_: Any,
        noise: float = 2,
    ) -> Any:
        mean = power.mean_count(power.release(bits, believed, target), true)[:, -1]
        ones = detection.exceeds(threshold, mean, noise * mean)
        return np.abs(bits[:, -1] - ones).mean()

    slips: Slips = {
        "your BER is as low as if the transmitter knew the true taps; do you use one "
        "set of taps for both the releases and the counts?": [
            lambda true, _, *rest: summed(true, true, *rest),
            lambda _, believed, *rest: summed(believed, believed, *rest),
        ],
        "the releases come from the believed taps, and the counts from the true.": (
            lambda true, believed, *rest: summed(believed, true, *rest)
        ),
        "that is the share of bits that arrive safely.": lambda *c: 1 - summed(*c),
        "your counts have no counting noise; snr should be 1.": (
            lambda *case: summed(*case, noise=1)
        ),
        "your receiver does no better than guessing; are the counts of the right size, "
        "and compared with the bits that were sent?": lambda *_: 0.5,
    }
    agree(
        answer,
        summed,
        [
            (
                *channel.taps(_PAPER, [true, belief], 6),
                *levels,
                np.random.default_rng(1),
            )
            for true, belief, *levels in cases
        ],
        slips,
        # Five standard errors of 100,000 bits, and the lean of binomial counts.
        rtol=0.04,
        atol=lambda *case: 5 * np.sqrt(summed(*case) / 1e5),
        what="your BER",
        explain=not_a_share,
    )
    return "Too many molecules spoil the 0s, and too few spoil the 1s."


def _thresholds(answer: Any, taps: Any, release: float) -> Any:
    """A decoder's threshold after silence, and one to four slots after a lone 1."""
    pulse = release * taps
    levels = np.linspace(0, 2.5 * pulse[0], 150)
    counts = np.zeros((5, len(levels), 2 * len(taps)))
    for lag in range(1, 5):
        counts[lag, :, 5 - lag] = 1.5 * pulse[0]
    counts[..., 5] = levels
    decided = numbers(call(answer, counts.ravel(), taps, release), (counts.size,))
    return np.sum(decided.reshape(counts.shape)[..., 5] == 0, axis=1) * levels[1]


def _memory_fault(answer: Any, taps: Any, release: float) -> str:
    """How the decoder's threshold departs from the ISI, if it does."""
    failed, pulse = record().attempt, release * taps
    found = _thresholds(answer, taps, release)
    record().attempt = failed
    leftovers, rise = np.r_[0, pulse[1:5]], found - found[0]
    sketch(
        range(1, 5),
        found[1:],
        pulse[0] / 2 + pulse[1:5],
        "slots after a lone 1",
        "threshold",
    )
    faults = []
    if not 0.3 < found[0] / pulse[0] < 0.6:
        faults.append(
            f"After a silence your threshold is about {found[0]:.0f}, where a 0 counts "
            f"nothing and a 1 counts {pulse[0]:.0f}."
        )
    astray = np.abs(rise - leftovers) > 0.25 * leftovers + 0.025 * pulse[0]
    if not rise.any():
        faults.append("Your threshold does not follow the ISI of earlier bits.")
    elif astray.any():
        lag = np.argmax(astray)
        faults.append(
            f"A 1 leaves {leftovers[lag]:.0f} behind after {lag} "
            f"slot{'s' * int(lag > 1)}, "
            f"but moves your threshold there by about {rise[lag]:.0f}."
        )
    return " ".join(faults)


def memory(answer: Any, cases: Cases = ((100e-6, 1e5), (50e-6, 1.5e5))) -> str:
    """A case is a distance and a release."""
    rng = np.random.default_rng(1)
    for distance, release in cases:
        taps = channel.taps(_PAPER, distance, 10)
        bits = rng.random(20_000) < 0.5
        counts = detection.draw_counts(release * bits, taps, seed=rng)
        decided = numbers(call(answer, counts, taps, release), bits.shape)
        require(np.isin(decided, (0, 1)), "every decided bit must be 0 or 1.")
        plain = ber.mixture(taps, release=release)
        rate, fixed = np.mean(decided != bits), plain.ber(plain.best_threshold())
        require(rate < 0.9, "nearly every bit is wrong; a high count means a 1.")
        if rate > fixed / 10:
            alarms = np.mean(decided[decided != bits])
            fault = _memory_fault(answer, taps, release)
            raise Wrong(
                f"your BER is {rate:.2%}, and the best fixed threshold's is "
                f"{fixed:.2%}. "
                + (fault or f"Of your errors, {alarms:.0%} are 0s read as 1s.")
            )
    return "A receiver that remembers can cancel most of the ISI."
