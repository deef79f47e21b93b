"""How far to trust each bit, and reasons to doubt them all.

The search's votes hold only if its start, its clock and its model are right. Each way
in which they may not be adds its own chance of an error. The constants were set on the
benches of `tools.benches`, with seeds below 60,000.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ..._core.validate import FloatArray
from .fitting import Fit
from .framing import Framing
from .learner import Settings

_TEMPER = 1.3  # the votes' log-odds are this much too bold, since the model is inexact
_SCATTER = 3.5  # nats by which tuning alone moves a lead's score
_CHANCE = 11.0  # nats that bits which were never sent can earn, at their luckiest start
_FAINT = 0.38  # nats a slot, below which a wrong clock can do as well as the right one
_STRETCH = 25  # slots that are judged together
_POOR = 0.55  # the share of the variance that a stretch's bits must explain
_RUN = 4  # 1s in a row that may hide a 0
_FLAT, _PLATEAU = 0.2, 6  # so near the top, in pulses, for so many slots, is clipped
_ENDLESS = 16  # 1s in a row that are likelier to be clipping than chance
_TIE = 0.15  # the chance of a rival start or clock that is worth a warning
# The shares of errors that are worth one: from all risks, and from the votes alone.
# The other risks are allowances for rare faults, and mostly come to nothing.
_MANY, _SHAKY = 0.065, 0.03


class Risk(NamedTuple):
    """One way to be wrong: its chance of spoiling each bit, and a warning if due."""

    errors: FloatArray
    doubt: str | None


def judge(
    framing: Framing, fit: Fit, known: FloatArray, found: float
) -> tuple[FloatArray, list[str]]:
    """Each bit's chance of being right, and doubts. `found` is the scan's score."""
    lead, bits = framing.leads[0], len(fit.signal)
    risks = list(_risks(framing, fit, known, found))
    # Each risk is a chance that the bit is no better than a toss.
    sound = np.prod([1 - 2 * np.minimum(risk.errors, 0.5) for risk in risks], axis=0)
    confidence = (1 + sound) / 2
    # The user's word stands, unless the search overturned it.
    overturned = (lead.bits[: known.size] != known) & (confidence[: known.size] > 0.9)
    confidence[: known.size] = np.where(overturned, 1 - confidence[: known.size], 1)

    expected, unknown = np.sum(1 - confidence[known.size :]), bits - known.size
    # Without the known bits, or with nothing but them, the other doubts say nothing.
    telling = risks[:1] if risks[0].doubt or not unknown else risks
    doubts = [risk.doubt for risk in telling if risk.doubt]
    voted = risks[-1].errors[known.size :].sum()
    many = expected > _MANY * unknown or voted > _SHAKY * unknown
    if not doubts and many and expected > 2:
        doubts.append(
            f"Other guesses fit almost as well, so expect about {expected:.0f} wrong "
            "bits. Longer slots or a stronger signal would help."
        )
    return confidence, doubts


def _risks(
    framing: Framing, fit: Fit, known: FloatArray, found: float
) -> Iterator[Risk]:
    lead, bits = framing.leads[0], len(fit.signal)
    yield _not_found(framing, fit, known, found)
    yield _lost(framing, fit, known.size)
    yield _other_starts(framing, bits)
    yield _other_clocks(framing, bits, known.size)
    yield _clipped(framing, fit, known.size)
    yield _saturated(framing, known.size, bits)
    yield _faint(framing, bits)
    odds = special.logit(np.minimum(lead.unsure[:bits], 0.5))
    yield Risk(special.expit(odds / _TEMPER), None)


def _not_found(framing: Framing, fit: Fit, known: FloatArray, found: float) -> Risk:
    """The known bits may fit by luck, in a place where they were never sent."""
    bits, faint = len(fit.signal), framing.leads[0].rate < _FAINT
    unsupported = framing.scores[0] < _CHANCE and framing.match < 0.5 * known.size
    if framing.match > 1 and not (found < _CHANCE and (faint or unsupported)):
        return Risk(np.zeros(bits), None)
    return Risk(
        np.full(bits, 0.05 if framing.match > -1 else 0.3),
        "The known bits were not found for certain, so all the bits may be wrong. "
        "Check the known bits, the bit interval and the column, or give more bits.",
    )


def _other_starts(framing: Framing, bits: int) -> Risk:
    shares = framing.shares[1:]
    errors = shares @ np.abs(framing.ones[1:, :bits] - framing.leads[0].bits[:bits])
    if shares.sum() < _TIE:
        return Risk(errors, None)
    shift = int(framing.shifts[1 + shares.argmax()])
    way = "later" if shift > 0 else "earlier"
    where = {0: "upside down", 1: f"one slot {way}"}.get(abs(shift))
    return Risk(
        errors,
        f"The known bits fit almost as well {where or f'{abs(shift)} slots {way}'}, so "
        "all the others may be out of place. Give more known bits, beyond any that "
        "repeat.",
    )


def _only_moved(one: Settings, best: Settings, bits: int) -> bool:
    """Whether this is the best clock from another slot, which `_other_starts` weighs.

    That has heard the silence around the packet, and a lead's own score has not.
    """
    slip = abs(one.interval - best.interval) * bits
    return slip < 0.5 and abs(one.start - best.start) > 0.75


def _other_clocks(framing: Framing, bits: int, known: int) -> Risk:
    best = framing.leads[0].settings
    leads = [
        lead for lead in framing.leads if not _only_moved(lead.settings, best, bits)
    ]
    shares = special.softmax([lead.score / _SCATTER for lead in leads])
    differ = np.array([lead.bits[:bits] != leads[0].bits[:bits] for lead in leads])
    rivals = shares * (differ[:, known:].sum(axis=1) > 0.1 * (bits - known))
    if rivals.sum() < _TIE:
        return Risk(shares @ differ, None)
    first = known + differ[rivals.argmax(), known:].argmax() + 1
    return Risk(
        shares @ differ,
        f"Another clock fits almost as well, and gives other bits from bit {first} on. "
        "Give more known bits, or record with longer slots.",
    )


def _lost(framing: Framing, fit: Fit, known: int) -> Risk:
    """Stretches in which the bits explain little of the trace."""
    bits, width = len(fit.signal), min(_STRETCH, len(fit.signal) - known)
    errors = np.zeros(bits)
    poor = [
        k
        for k in range(known, bits - width + 1)
        # Where nothing was sent there is nothing to explain.
        if framing.leads[0].bits[k : k + width].sum() > 2
        and fit.explained(slice(k, k + width)) < _POOR
    ]
    for k in poor:
        errors[k : k + width] += (_POOR - fit.explained(slice(k, k + width))) / width
    if errors.sum() < 1.5:
        return Risk(errors, None)
    return Risk(
        errors,
        f"The decoder may have lost its way between bits {poor[0] + 1} and "
        f"{poor[-1] + width}, where its bits explain little of the trace. Look at "
        "the trace there.",
    )


def _clipped(framing: Framing, fit: Fit, known: int) -> Risk:
    """Plateaus at the top of the trace, which the filters misread with confidence.

    They take one for a steady mixture of 0s and 1s, or for 1s without end.
    """
    level = fit.values.mean(axis=1) / (fit.pulse[np.abs(fit.pulse).argmax()] or 1)
    top = (level > level.max() - _FLAT) & fit.seen.any(axis=1)
    plateaus, _ = ndimage.label(ndimage.binary_opening(top, np.ones(_PLATEAU)))
    zeros = framing.leads[0].bits[: level.size] == 0
    blind = np.isin(plateaus, plateaus[zeros]) & (plateaus > 0)
    blind[:known] = False
    blind[known:] |= ndimage.binary_opening(~zeros[known:], np.ones(_ENDLESS))
    if blind.sum() < 2 * _PLATEAU:
        return Risk(0.3 * blind, None)
    first, last = np.flatnonzero(blind)[[0, -1]] + 1
    return Risk(
        0.3 * blind,
        f"The sensor may be at the end of its range for {blind.sum()} slots, "
        f"between bits {first} and {last}, where it cannot tell a 0 from a 1. Release "
        "less, or lower the sensor's gain.",
    )


def _saturated(framing: Framing, known: int, bits: int) -> Risk:
    """A sensor at the top of its range hides 0s, which come back as long runs of 1s.

    Tossed bits have such runs too, so this counts only as far as they are in excess,
    and as far as the search was unsure.
    """
    lead = framing.leads[0]
    ones = (lead.bits[:bits] == 1) & (np.arange(bits) >= known)
    runs = ndimage.binary_opening(ones, np.ones(_RUN))
    usual = (_RUN + 1) / 2 ** (_RUN + 1) * (bits - known)
    excess = max(runs.sum() - usual, 0) / max(runs.sum(), 1)
    shaky = min(100 * lead.unsure[known:bits].sum() / max(bits - known, 1), 1)
    return Risk(runs * excess * shaky / _RUN, None)


def _faint(framing: Framing, bits: int) -> Risk:
    """On a faint trace, a wrong clock finds bits of its own that fit about as well."""
    chance = special.expit((_FAINT - framing.leads[0].rate) / 0.1 - 2.3)
    return Risk(np.full(bits, 0.3 * chance), None)
