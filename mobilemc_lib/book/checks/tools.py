"""What the checks are written with. Worksheets do not import this module."""

import contextlib
import copy
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..._core.validate import FloatArray
from .calls import Unanswered, Wrong, call, describe, gather, numbers, quote, require
from .diagnosis import Comparison, dependence
from .evidence import Attempt, record
from .pictures import sketch, sketch_samples, sketch_tracks

__all__ = [
    "Cases",
    "Function",
    "Slips",
    "Unanswered",
    "Wrong",
    "agree",
    "aside",
    "call",
    "compare",
    "crossing",
    "describe",
    "expression",
    "formula",
    "gather",
    "not_a_share",
    "numbers",
    "quote",
    "require",
    "sketch",
    "sketch_samples",
    "sketch_tracks",
]

Function: TypeAlias = Callable[..., Any]
Cases: TypeAlias = Sequence[Sequence[Any]]
Slips: TypeAlias = Mapping[str, Any]  # a hint, and a Function or a list of them


def crossing(rising: Function, low: float, high: float) -> float:
    """Where a function rises through zero, by bisection.

    It spares a worksheet's first check the seconds that a browser needs to import
    `scipy.optimize`.
    """
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return high


def expression(answer: Any, symbols: Sequence[sp.Symbol]) -> sp.Expr:
    """The student's SymPy answer in terms of `symbols`, which are matched by name."""
    if isinstance(answer, list | tuple | set | sp.FiniteSet) and len(answer) == 1:
        (answer,) = answer  # as sp.solve returns it
    if isinstance(answer, sp.Equality):
        answer = answer.rhs
    if isinstance(answer, int | float):
        answer = sp.sympify(answer)
    require(
        isinstance(answer, sp.Expr | sp.MatrixBase),
        f"the answer must be a SymPy expression, not of type {type(answer).__name__}.",
    )
    known = {symbol.name: symbol for symbol in symbols}
    strangers = {str(symbol) for symbol in answer.free_symbols} - set(known)
    strangers |= {str(f) for f in answer.atoms(sp.core.function.AppliedUndef)}
    require(
        not strangers,
        f"your expression still holds {', '.join(sorted(strangers))}, and should hold "
        f"only {', '.join(known)}.",
    )
    return answer.subs({old: known[str(old)] for old in answer.free_symbols}).doit()


def formula(answer: Any, names: str) -> Function:
    """The student's SymPy answer as a function of one number for each of `names`."""
    symbols = sp.symbols(names, real=True, seq=True)
    result = expression(answer, symbols)

    def evaluate(*values: float) -> Any:
        return result.subs(dict(zip(symbols, values, strict=True))).evalf()

    kind = inspect.Parameter.POSITIONAL_ONLY
    evaluate.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(symbol.name, kind) for symbol in symbols]
    )
    return evaluate


def compare(
    result: Any,
    expected: ArrayLike,
    slips: Mapping[str, ArrayLike] | None = None,
    *,
    rtol: float = 1e-4,
    atol: ArrayLike = 0.0,
    what: str = "your result",
) -> None:
    """Fail unless `result` is close to `expected`, and say how it differs.

    `slips` maps a hint to the value that the slip would give. A hint is used only if
    its slip fits and no other does.
    """
    want = np.asarray(expected, dtype=float)
    found = Comparison(numbers(result, want.shape), want, rtol, atol, what)
    if found.wrong.any():
        known = found.slip((slips or {}).items())
        raise Wrong(known or found.pattern() or found.direction())


def agree(
    answer: Any,
    reference: Function,
    cases: Iterable[Sequence[Any]],
    slips: Slips | None = None,
    *,
    rtol: float = 1e-4,
    atol: float | Function = 0.0,
    what: str = "your result",
    part: Function | None = None,
    explain: Function | None = None,
    draw: Function | None = None,
) -> None:
    """`compare` the student's function with `reference` on each tuple of arguments.

    `slips` maps a hint to a function that makes the slip, or to several, and a slip has
    to fit every case. `atol` may be a function of the case. `answer` may be calls from
    `gather`, one a case, and `part(result, *case)` picks what to compare.

    `explain` and `draw` are given `(yours, wanted, *case)` for a case that fails. The
    first may return a hint, for when no slip or pattern fits. The second may `sketch`.
    """
    cases = list(cases)

    def run(function: Function) -> list[FloatArray]:
        return [np.asarray(function(*copy.deepcopy(case)), float) for case in cases]

    def flat(results: Iterable[Any]) -> FloatArray:
        pairs = zip(results, wanted, strict=True)
        return np.concatenate([np.broadcast_to(a, b.shape).ravel() for a, b in pairs])

    gathered = isinstance(answer, list) and any(type(a) is Attempt for a in answer)
    attempts = answer if gathered else gather(answer, cases)
    wanted, each = run(reference), []
    for attempt, case, want in zip(attempts, cases, wanted, strict=True):
        result = quote(attempt)
        got = numbers(part(result, *case) if part else result, want.shape)
        slack = atol(*case) if callable(atol) else atol
        each.append(Comparison(got, want, rtol, slack, what))
    failed = [k for k, one in enumerate(each) if one.wrong.any()]
    if not failed:
        return
    results, first = [one.got for one in each], failed[0]
    failure = (results[first], wanted[first], *cases[first])
    slacks = flat(one.atol for one in each)
    whole = Comparison(flat(results), flat(wanted), rtol, slacks, what)
    hint = whole.slip(
        (words, flat(run(slip)))
        for words, group in (slips or {}).items()
        for slip in ([group] if callable(group) else group)
    )
    if not hint and _constant(results) and not _constant(wanted):
        hint = f"{what} is the same whatever the inputs are."
    hint = hint or whole.pattern() or (explain and explain(*failure))
    if not hint:
        hint = each[first].direction()
        if right := len(cases) - len(failed):
            hint += f" It is right for {right} of {len(cases)} inputs."
        exact = rtol <= 1e-3 and not slacks.any()
        if exact and whole.got.size == len(cases) and not gathered and not part:
            hint += _probe(answer, reference, cases)
    quote(attempts[first])
    if draw:
        draw(*failure)
    raise Wrong(hint)


@contextlib.contextmanager
def aside() -> Iterator[None]:
    """Make further calls, and leave the reply with the call and sketch that it had."""
    seen = record()
    kept = seen.attempt, seen.picture
    try:
        yield
    finally:
        seen.attempt, seen.picture = kept


def not_a_share(yours: FloatArray, *_: Any) -> str | None:
    """An `explain` for results that must lie between 0 and 1."""
    if yours.max() > 1:
        return "a share cannot exceed 1; is yours a count, or a percentage?"
    return None


def _constant(results: list[FloatArray]) -> bool:
    return all(np.array_equal(results[0], other) for other in results)


def _probe(answer: Any, reference: Function, cases: Cases) -> str:
    """A further sentence on how an exact formula depends on its inputs, or nothing."""
    names = {
        place: name
        for place, name in enumerate(Attempt(answer, cases[0]).names())
        if name and all(isinstance(case[place], float) for case in cases)
    }
    functions = [lambda *case: float(numbers(call(answer, *case), ())), reference]
    try:
        found = dependence(functions, cases, names)
    except (Wrong, ValueError):  # a nudged input may be one that is not allowed
        return ""
    return f" {found[0].upper()}{found[1:]}" if found else ""
