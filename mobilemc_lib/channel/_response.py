"""The impulse response of the channel, its peak and its taps."""

import numpy as np
from numpy.typing import ArrayLike

from .. import flow
from .._core import validate as check
from .._core.validate import FloatArray
from ..scenario import Scenario, checked
from . import _modes

# Below this share of the mean speed, pulse and receiver "hardly close".
_SLOWEST_CLOSING = 0.25


def effective_diffusion(scenario: Scenario) -> float:
    """The Taylor–Aris coefficient in m²/s: D + (vR)²/(48D).

    >>> print(f"{effective_diffusion(Scenario.paper()):.4e} m²/s")
    9.0579e-09 m²/s
    """
    return checked(scenario).molecule_diffusion * (1 + flow.peclet(scenario) ** 2 / 48)


def _total_diffusion(scenario: Scenario) -> float:
    return effective_diffusion(scenario) + scenario.rx_diffusion


def _depth(scenario: Scenario) -> float:
    """The length of vessel that has the same volume as the receiver."""
    return 4 / 3 * scenario.rx_radius**3 / scenario.vessel_radius**2


def _plug(
    scenario: Scenario, t: ArrayLike, distance: ArrayLike, diffusion: float
) -> FloatArray:
    age, d = check.real("t", t), check.metres("distance", distance)
    check.common_shape(t=age.shape, distance=d.shape)
    variance = 2 * diffusion * np.maximum(age, 1e-100)
    lag = d - flow.mean_velocity(scenario) * age
    density = np.exp(-(lag**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    # A pulse thinner than the receiver is outside the model, but still a probability.
    return np.minimum(_depth(scenario) * density, 1) * (age > 0)


def response(scenario: Scenario, t: ArrayLike, distance: ArrayLike) -> FloatArray:
    """Chance that a molecule is in a receiver `distance` metres downstream at time `t`.

    This is the paper's equation (2), for a receiver that the flow does not carry:
    V/(πR²) · exp(−(d − vt)²/(4Dt)) / √(4πDt), where D is `effective_diffusion` plus the
    receiver's own coefficient. It is 0 for t ≤ 0. A negative distance is upstream.

    >>> print(f"{response(Scenario.paper(), 0.25, 150e-6):.2e}")
    1.15e-03
    """
    return _plug(scenario, t, distance, _total_diffusion(scenario))


def carried_response(
    scenario: Scenario, t: ArrayLike, distance: ArrayLike
) -> FloatArray:
    """The counterpart of `response` for a receiver whose path is known.

    `distance` is where the receiver is at time `t`, in metres downstream of where the
    pulse was released. Its own wandering is in that number, so only
    `effective_diffusion` spreads the pulse.

    >>> print(f"{carried_response(Scenario.convoy(), 0.25, -150e-6 + 250e-6):.2e}")
    1.15e-03
    """
    return _plug(scenario, t, distance, effective_diffusion(scenario))


def _peak(d: FloatArray, speed: ArrayLike, diffusion: float) -> FloatArray:
    # This form of the root stays accurate as the flow stops.
    return d**2 / (diffusion + np.hypot(diffusion, np.multiply(speed, d)))


def peak_time(scenario: Scenario, distance: ArrayLike) -> FloatArray:
    """Seconds from release until a receiver `distance` metres away counts the most.

    Setting the time derivative of `response` to zero gives v²t² + 2Dt − d² = 0.

    >>> print(f"{peak_time(Scenario.paper(), 150e-6):.3f} s")
    0.266 s
    """
    d = check.non_negative("distance", check.metres("distance", distance))
    return _peak(d, flow.mean_velocity(scenario), _total_diffusion(scenario))


def carried_peak_time(scenario: Scenario, gap: ArrayLike, r: ArrayLike) -> FloatArray:
    """Seconds from release to the peak, for a receiver that rides the flow at `r`.

    `gap` is the receiver's x less the transmitter's, so it is negative for a receiver
    that trails. The speed at which pulse and receiver close takes the place of v in
    `peak_time`. Where that is under a quarter of the mean speed, no useful peak comes,
    and the answer is plain `peak_time`. The receiver has the scenario's `lag`.

    >>> print(f"{carried_peak_time(Scenario.convoy(), -150e-6, 0.0):.3f} s")
    0.266 s
    """
    ahead = check.metres("gap", gap)
    rx_speed = flow.velocity(scenario, r) - flow.lag(scenario, scenario.rx_radius)
    check.common_shape(gap=ahead.shape, r=rx_speed.shape)
    mean = flow.mean_velocity(scenario)
    closing = np.sign(ahead) * (mean - rx_speed)
    return np.where(
        closing > _SLOWEST_CLOSING * mean,
        _peak(ahead, closing, effective_diffusion(scenario)),
        peak_time(scenario, np.abs(ahead)),
    )[()]


def slot_times(
    scenario: Scenario, distance: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """A slot's length and the time within it of the count, both in seconds.

    On the peak clock both are `peak_time`. On a fixed clock they are the scenario's
    `bit_interval` and `sample_time`.

    >>> print("{:.3f} s, {:.3f} s".format(*slot_times(Scenario.paper(), 150e-6)))
    0.266 s, 0.266 s
    """
    peak = peak_time(scenario, distance)
    if scenario.bit_interval is None:
        return peak, peak
    sample = scenario.sample_time or scenario.bit_interval
    return np.full_like(peak, scenario.bit_interval)[()], np.full_like(peak, sample)[()]


def taps(scenario: Scenario, distance: ArrayLike, count: int) -> FloatArray:
    """The first `count` taps: `response` at the counts of a slot and those after it.

    The taps lie along the last axis, after any axes of `distance`.

    >>> print(*(f"{tap:.2e}" for tap in taps(Scenario.paper(), 150e-6, 3)))
    1.16e-03 4.24e-04 8.31e-05
    """
    d, count = check.positive("distance", distance), check.count("count", count)
    check.memory(f"count = {count:,}", 6 * d.size * count, "Ask for fewer taps.")
    length, sample = slot_times(scenario, d[..., None])
    return response(scenario, sample + length * np.arange(count), d[..., None])


def axial_variance(scenario: Scenario, t: ArrayLike) -> FloatArray:
    """Variance in m² of x, at `t` seconds after an even release over the section.

    Aris's result is exact at every time: 2Dt + 128·Pe²R²·Σ (α²τ − 1 + exp(−α²τ))/α⁸,
    with τ = Dt/R² and α running over the positive zeros of J₁. The shear's part grows
    as (vt)²/3 at first; later the whole grows at twice `effective_diffusion`.

    >>> fast = Scenario.paper().replace(pressure_drop=4160)  # 10 mm/s
    >>> print(f"{axial_variance(fast, 0.01) * 1e12:.2f} µm²")
    608.67 µm²
    """
    s, age = checked(scenario), check.non_negative("t", t)
    tau = age * s.molecule_diffusion / s.vessel_radius**2
    shear = flow.peclet(s) ** 2 * _modes.shear_variance(tau)
    return s.vessel_radius**2 * (2 * tau + shear)


def exact_response(scenario: Scenario, t: ArrayLike, distance: ArrayLike) -> FloatArray:
    """What `response` approximates, at any flow speed and any time.

    It is V times the concentration averaged over the section at `distance`, for a
    molecule released evenly over the section, from the advection–diffusion equation in
    full. The receiver is anchored, so `rx_diffusion` plays no part: compare it with
    `response` at `rx_diffusion=0`. It is 0 for t ≤ 0.

    The error is about 1e-5 of the pulse's height at that time. Where that cannot be
    reached, which takes a Péclet number above 1,000, a ValueError says so.

    >>> print(f"{exact_response(Scenario.paper(), 0.25, 150e-6):.2e}")
    1.15e-03
    """
    s = checked(scenario)
    age, d = check.real("t", t), check.metres("distance", distance)
    shape = check.common_shape(t=age.shape, distance=d.shape)
    age, d = (array.ravel() for array in np.broadcast_arrays(age, d))
    radius, peclet = s.vessel_radius, flow.peclet(s)
    lag = (d - flow.mean_velocity(s) * age) / radius
    density = np.zeros(age.size)
    # One solution serves all the distances that are asked for at the same time.
    order = np.argsort(age)
    moments, firsts = np.unique(age[order], return_index=True)
    for moment, rows in zip(moments, np.split(order, firsts)[1:], strict=True):
        if moment > 0:
            tau = max(moment * s.molecule_diffusion / radius**2, 1e-100)
            profile = _modes.density(peclet, tau, lag[rows])
            if profile is None:
                raise ValueError(
                    f"exact_response does not converge at t = {moment:g} s with a "
                    f"Péclet number of {peclet:.3g}. Use particles.simulate there."
                )
            density[rows] = profile / radius
    return np.minimum(_depth(s) * density, 1).reshape(shape)[()]
