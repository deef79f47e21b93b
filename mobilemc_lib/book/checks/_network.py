"""Checks for worksheet 14. Each function's defaults are its visible inputs."""

import dataclasses
import functools
from typing import Any

import numpy as np

from ... import detection, network
from ...scenario import Scenario
from .calls import Endless
from .tools import Cases, Wrong, agree, call, formula, numbers, require

__all__ = ["dye", "forks", "narrow", "routes", "stretch"]

_DIFFUSION, _VISCOSITY = 700e-12, 3e-3


def dye(
    answer: Any,
    cases: Cases = ((5e-12, 4.0, 0.02), (2e-11, 2.5, 0.05), (8e-13, 9.0, 0.1)),
) -> str:
    """A case is a flow rate, a mean time and the time between samples."""
    inputs = []
    for rate, mean, step in cases:
        time, release = np.arange(0, 12 * mean, step), 1e5 * mean
        age = time.clip(1e-9)  # The pulse is an inverse Gaussian.
        pulse = np.sqrt(10 / np.pi / age**3) * np.exp(-10 * (age / mean - 1) ** 2 / age)
        inputs.append((time, release * pulse / rate, release))

    def flow(time: Any, crowd: Any, release: float) -> Any:
        return release / np.trapezoid(crowd, time)

    def mean_time(time: Any, crowd: Any, _: float) -> Any:
        return np.average(time, weights=crowd)

    def volume(*case: Any) -> Any:
        return flow(*case) * mean_time(*case)

    slips = {
        "that is the flow rate; for how long does the patch hold its blood?": flow,
        "that is the mean time; how much blood enters in that time?": mean_time,
        "you have used the time of the peak, but the tail makes the mean later.": (
            lambda t, crowd, n: flow(t, crowd, n) * t[crowd.argmax()]
        ),
        "your area under the curve lacks the time between samples.": (
            lambda t, *rest: volume(t, *rest) * t[1]
        ),
        "you average the sample times alike; weight each by its concentration.": (
            lambda t, *rest: flow(t, *rest) * t.mean()
        ),
        "your mean time is a weighted sum; divide it by the sum of the weights.": [
            lambda t, crowd, n: volume(t, crowd, n) * crowd.sum(),
            lambda t, crowd, n: volume(t, crowd, n) * crowd.sum() * t[1],
        ],
    }
    agree(answer, volume, inputs, slips, rtol=5e-3)
    return "One curve gave the flow and the volume, with no map at all."


def routes(
    answer: Any,
    cases: Cases = (
        (0.3, 2.0, 5.0, 0.4, 0.7),
        (0.8, 3.0, 1.5, 0.9, 0.2),
        (0.45, 6.0, 4.0, 0.3, 1.1),
    ),
) -> str:
    def within(f: float, t1: float, t2: float, s1: float, s2: float) -> float:
        return f * s1**2 + (1 - f) * s2**2

    def between(f: float, t1: float, t2: float, *_: float) -> float:
        return f * (1 - f) * (t1 - t2) ** 2

    slips = {
        "that is the spread within each route; the two also differ in delay.": within,
        "that is the spread between the routes; each also has its own.": between,
        "that is the mean square; the variance is measured from the mean.": (
            lambda f, t1, t2, s1, s2: f * (t1**2 + s1**2) + (1 - f) * (t2**2 + s2**2)
        ),
        "that averages two times, but each molecule takes only one of the routes.": (
            lambda f, t1, t2, s1, s2: (f * s1) ** 2 + ((1 - f) * s2) ** 2
        ),
        "the gap between the routes should count for nothing if all take one route.": (
            lambda f, t1, t2, s1, s2: within(f, t1, t2, s1, s2) + (t1 - t2) ** 2
        ),
        "that is for two segments in a row, but these are side by side.": (
            lambda f, t1, t2, s1, s2: s1**2 + s2**2
        ),
    }
    yours = formula(answer, "zeta t_a t_b sigma_a sigma_b")
    agree(yours, lambda *case: within(*case) + between(*case), cases, slips)
    return "Even two perfectly sharp routes make a broad pulse."


@functools.cache
def _grown(capillaries: int, seed: int) -> network.Network:
    return network.grow(capillaries, seed)


def _turned(seed: int) -> network.Network:
    """A network with every third segment listed from its downstream end."""
    net = _grown(12, seed)
    turn = np.arange(net.flow.size) % 3 == 2
    ends = np.where(turn[:, None], net.ends[:, ::-1], net.ends)
    return dataclasses.replace(net, ends=ends, flow=np.where(turn, -1, 1) * net.flow)


def forks(answer: Any, cases: Cases = ((1, 0), (2, 2), (3, 0))) -> str:
    """A case is a network's seed and a node."""

    def mean(
        net: Any, node: int, weight: Any = None, forward: bool = False, size: Any = abs
    ) -> Any:
        flow = net.flow.clip(0) if forward else net.flow
        leaving = np.zeros((net.names.size, flow.size))
        up, down = np.where(flow < 0, net.ends.T[::-1], net.ends.T)
        leaving[up, np.arange(flow.size)] = (flow != 0) * (
            abs(flow) if weight is None else weight
        )
        leaving /= np.maximum(leaving.sum(axis=1, keepdims=True), 1e-300)
        stay = np.pi * net.radius**2 * net.length / size(net.flow)
        same = np.eye(net.names.size)
        return np.linalg.solve(same - leaving @ same[down], leaving @ stay)[node]

    slips = {
        "that is the draft's result; both faults are still there.": (
            functools.partial(mean, weight=1, forward=True)
        ),
        "you find every exit now, but still send as many molecules down each.": (
            functools.partial(mean, weight=1)
        ),
        "your shares follow the flow, but you miss the exits whose flow is negative.": (
            functools.partial(mean, forward=True)
        ),
        "a negative flow gives you a negative stay; use the size of the flow.": (
            functools.partial(mean, size=np.positive)
        ),
        "your shares follow the conductance, but what lies beyond sets the flow too.": (
            lambda net, node: mean(net, node, net.radius**4 / net.length)
        ),
    }
    try:
        agree(answer, mean, [(_turned(seed), node) for seed, node in cases], slips)
    except Endless as fault:
        ends = "Where a flow is negative, which end of the segment is the next node?"
        raise Wrong(f"{fault} {ends}") from None
    return "From the inlet, that is the volume over the flow."


def narrow(
    answer: Any, cases: Cases = ((1, 3, 0.5), (2, 14, 0.8), (3, 27, 0.3))
) -> str:
    """A case is a network's seed, a segment and a factor."""

    def after(net: Any, segment: Any, factor: float) -> Any:
        radius = net.radius.copy()
        radius[segment] *= factor
        return network.solve(dataclasses.replace(net, radius=radius), _VISCOSITY).flow

    def ratio(net: Any, segment: int, factor: float) -> Any:
        return after(net, segment, factor)[segment] / net.flow[segment]

    slips = {
        "that holds the segment's pressure drop fixed, but the drop changes too.": (
            lambda net, segment, factor: factor**4
        ),
        "your flow has not changed. Did you alter that one radius, and solve again?": (
            lambda *_: 1.0
        ),
        "that is the new flow; divide it by the old.": (
            lambda net, k, factor: after(net, k, factor)[k]
        ),
        "that is the share which is lost; return the share which is left.": (
            lambda *case: 1 - ratio(*case)
        ),
        "that is the old flow over the new.": lambda *case: 1 / ratio(*case),
        "that is the change in speed; the question asks for the flow.": (
            lambda net, k, factor: ratio(net, k, factor) / factor**2
        ),
        "a flow can be negative. Keep the signs of both flows, or of neither.": (
            lambda net, k, factor: ratio(net, k, factor) * np.sign(net.flow[k])
        ),
    }
    agree(answer, ratio, [(_turned(seed), *rest) for seed, *rest in cases], slips)
    return "The rest of the network decides how much a narrowing matters."


def stretch(answer: Any, cases: Cases = ((1, 1.063), (1, 0.926))) -> str:
    """A case is a network's seed, and the factor by which its flows are out."""
    ages, volume = 0.1 * np.arange(4, 101), 4 / 3 * np.pi * Scenario().rx_radius ** 3
    for seed, factor in cases:
        net, rng = _grown(20, seed), np.random.default_rng(round(1000 * factor))
        truth = rng.choice(net.names[2:], 60)
        world = dataclasses.replace(net, flow=factor * net.flow)
        chance = network.arrivals(world, truth, 1, ages, _DIFFUSION)[..., None]
        chance *= volume / (factor * net.inflow[0])
        once = np.full(chance.shape, 1e6)
        records = detection.draw_counts(once, chance, seed=rng)[..., 0].clip(0)
        named = numbers(call(answer, records, ages, net), truth.shape)
        require(named % 1 == 0, "return the name of a node for each record.")
        if (right := np.sum(named == truth)) >= 55:
            continue
        hint = f"you name {right} of the 60 sources, and need 55."
        if np.sum(named + 2 == truth) > 30:
            hint += " Most are 2 too low. Are they places in your list, and not names?"
        else:
            hint += " Do you predict counts, for a million molecules?"
            hint += " Do you try factors on both sides of 1, in fine steps,"
            hint += " and hold all the records to the same one?"
        raise Wrong(hint)
    return "The records corrected the map, and the map then placed the records."
