"""Set out problems for pen and paper, and print a paper and its mark scheme.

The problems and their solutions are in `chapters/problems.ipynb`. None may come here,
since a site without solutions still sends this package to the browser.
"""

import functools
import html
import math
import random
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Context
from numbers import Integral
from types import CodeType
from typing import Any

from IPython.display import display

__all__ = ["Paper"]

_RUBRIC = (
    "Use a calculator, and show your working. Keep four significant figures. Where you "
    "need the Gaussian tail for z ≥ 0, use Q(z) ≈ exp(−z²/2) / (1.657 z + 0.8497 "
    "√(z² + 5.51))."
)
_TO_MARKERS = (
    "Each line uses the rounded numbers above it. Other rounding can move a result by "
    "1 or 2 %. Accept that, and any explanation that makes the same points. After a "
    "slip, give the later marks if the later working is right. A formula that is "
    "rightly quoted from the book earns the mark for its derivation."
)
_CALCULATOR = {
    "__builtins__": {"round": round},
    "pi": math.pi,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "ln": math.log,
    "log2": math.log2,
    "Q": lambda z: math.exp(-z * z / 2) / (1.657 * z + 0.8497 * (z * z + 5.51) ** 0.5),
}
_SIGNS = {"pi": "π", "sqrt": "√", "log2": "log₂"}
_FIELD = re.compile(r"\{(?:(\w+) = )?([^{}]+)\}")
_PART = re.compile(r"^ *\([a-z]\) ", re.MULTILINE)
_TIED = re.compile(r"(?<=\d) (?=%|× 10<|[µmn]?[msM][²³]?\b|m?Pa\b)|(?<=×) (?=10<)")
_STEP = re.compile(r" ?(.+?) \[(\d+)\]")
# A frame of its own prints without the page around it, on the site and in JupyterLab.
_PRINT = """const frame = document.createElement('iframe');
frame.style = 'position: fixed; width: 0; height: 0; border: 0';
frame.srcdoc = this.parentElement.dataset.sheet;
frame.onload = () => {
  frame.contentWindow.onafterprint = () => setTimeout(() => frame.remove());
  frame.contentWindow.print();
};
document.body.append(frame);"""
_SAVE = """const link = document.createElement('a'), data = this.parentElement.dataset;
link.href = window.URL.createObjectURL(new Blob([data.sheet], {type: 'text/html'}));
link.download = data.name;
link.click();"""
_BUTTON = (
    '<button type="button" style="font: inherit; color: inherit; background: none; '
    'border: 1px solid; border-radius: 4px; margin: 0.2em 0; padding: 0.3em 0.8em" '
    'onclick="{}">{}</button>'
)
_SHEET = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title><style>
@page {{ margin: 20mm; @bottom-center {{ content: counter(page) }} }}
body {{ font: 11pt/1.45 Georgia, "Times New Roman", serif; max-width: 170mm }}
h1 {{ font-size: 16pt }} section {{ break-inside: avoid; margin-top: 1.6em }}
sub, sup {{ line-height: 0 }}
</style></head><body><h1>{title}</h1><p>{lead}</p>{body}</body></html>"""

Steps = list[tuple[str, int]]


@dataclass
class Problem:
    """A question, and its solution once that is given. A part is a list of steps."""

    heading: str
    setting: str
    parts: list[Steps]
    values: dict[str, Any]
    solution: list[Steps] = field(default_factory=list)

    @property
    def marks(self) -> int:
        return sum(_marks(self.parts))


class Paper:
    """The problems of one `variant`, which is a whole number.

    In a question or a solution, `{x}` shows a value and `{x = a * b}` works out a new
    one, to four significant figures. A solution shows that sum with its numbers put in.
    It can use only numbers that have been shown, so a reader can repeat every line.
    `P_1` has a subscript, and `e^(2t)` a superscript. A part opens with `(a)` at the
    start of a line, and each step closes with its marks, as `[2]`.
    """

    def __init__(self, variant: int | Integral) -> None:
        if isinstance(variant, bool) or not isinstance(variant, Integral):
            raise ValueError(
                f"variant must be a whole number, such as 7, but got {variant!r}."
            )
        self.variant = int(variant)
        self.problems: dict[str, Problem] = {}

    def ask(self, number: str, title: str, text: str, **choices: Sequence[Any]) -> None:
        """Show a question. Each keyword lists the values that a variant picks from."""
        values = {}
        for name, listed in choices.items():
            # Of this module's methods, only random() is the same in every Python.
            draw = random.Random(f"{self.variant} {number} {name}").random()
            values[name] = listed[int(draw * len(listed))]
        setting, parts = _parse(number, text, values, working=False)
        shown = {name or source for name, source in _FIELD.findall(text)}
        known = {name: value for name, value in values.items() if name in shown}
        problem = Problem(f"Problem {number}. {title}", setting, parts, known)
        self.problems[number] = problem
        _show(_question(problem), f"{problem.heading}\n{setting}\n{_plain(parts)}")

    def solve(self, number: str, text: str) -> None:
        """Show the solution of a question that has been asked, in a fold."""
        problem = self._find(number)[0]
        _, solution = _parse(number, text, problem.values, working=True)
        if _marks(solution) != _marks(problem.parts):
            raise ValueError(
                f"The parts of problem {number} have {_marks(problem.parts)} marks, "
                f"but those of its solution have {_marks(solution)}. Make them agree."
            )
        problem.solution = solution
        fold = f"<summary>Solution to {number} (click to open)</summary>"
        _show(f"<details>{fold}{_rows(solution)}</details>", _plain(solution))

    def rubric(self) -> None:
        """Show the instructions that stand at the head of the paper."""
        _show(f"<p>{_RUBRIC}</p>", _RUBRIC)

    def sheet(self, chosen: Iterable[int | str], *, scheme: bool = False) -> str:
        """A web page that needs no other file: the paper, or its mark `scheme`.

        `chosen` lists chapters, such as 3, and single problems, such as "4.2".
        """
        if isinstance(chosen, str) or not isinstance(chosen, Iterable):
            chosen = [chosen]
        problems = {p.heading: p for name in chosen for p in self._find(name)}
        if not problems:
            raise ValueError('No problem is chosen. List some, such as [3, "4.2"].')
        body = ""
        for problem in problems.values():
            if scheme and not problem.solution:
                raise ValueError(f"{problem.heading} has no solution. Run all cells.")
            body += f"<section>{_question(problem, scheme)}</section>"
        total = sum(problem.marks for problem in problems.values())
        kind = "mark scheme" if scheme else "problems"
        return _SHEET.format(
            title=f"Mobile molecular communication: {kind}, variant {self.variant}",
            lead=f"{total} marks in all. {_RUBRIC} {_TO_MARKERS * scheme}",
            body=body,
        )

    def offer(self, chosen: Iterable[int | str], *, scheme: bool = False) -> None:
        """Show a button that prints the `sheet` by itself, and one that saves it."""
        sheet = html.escape(self.sheet(chosen, scheme=scheme))
        kind = "mark scheme" if scheme else "paper"
        name = f"{kind.replace(' ', '-')}-{self.variant}.html"
        label = f"Print the {kind} of variant {self.variant}"
        _show(
            "<style>@media print { .mobilemc-print { display: none } }</style>"
            f'<p class="mobilemc-print" data-name="{name}" data-sheet="{sheet}">'
            f"{_BUTTON.format(html.escape(_PRINT), label)} "
            f"{_BUTTON.format(html.escape(_SAVE), f'Save {name}')}</p>",
            label,
        )

    def _find(self, name: object) -> list[Problem]:
        found = [
            problem
            for number, problem in self.problems.items()
            if str(name) in (number, number.partition(".")[0])
        ]
        if not found:
            raise ValueError(
                f"There is no chapter or problem {name!r} among those that have run: "
                f"{', '.join(self.problems) or 'none'}. Run all cells, from the top."
            )
        return found


def _parse(
    number: str, text: str, values: dict[str, Any], *, working: bool
) -> tuple[str, list[Steps]]:
    """The words before the first part, and the parts. New results join `values`."""

    def fill(found: re.Match[str]) -> str:
        name, source = found.groups()
        result = _rounded(eval(_compiled(source), _CALCULATOR | values))
        shown = f"{_written_out(source, values)} = " if name and working else ""
        if name:
            values[name] = result
        return shown + _written(result)

    setting, *parts = (
        _FIELD.sub(fill, " ".join(piece.split())) for piece in _PART.split(text)
    )
    for part in parts:
        if not re.search(r" \[\d+\]$", part):
            raise ValueError(f"In problem {number}, end with marks, as [2]: {part!r}")
    return setting, [[(s, int(n)) for s, n in _STEP.findall(part)] for part in parts]


@functools.cache
def _compiled(source: str) -> CodeType:
    return compile(source, source, "eval")


def _rounded(value: Any) -> Any:
    if isinstance(value, str):
        return value
    # A half goes up, as it does by hand, whatever the last binary digit says.
    return float(Context(4, ROUND_HALF_UP).create_decimal(f"{value:.12g}"))


def _written(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value == 0 or 1e-5 <= abs(value) < 1e6:
        text = f"{value:,.8f}".rstrip("0").rstrip(".")
    else:
        digits, power = f"{value:.3e}".split("e")
        text = f"{digits.rstrip('0').rstrip('.')} × 10^({int(power)})"
    return text.replace("-", "−")


def _written_out(source: str, values: Mapping[str, Any]) -> str:
    """A sum in Python, as it would be keyed into a calculator."""

    def number(found: re.Match[str]) -> str:
        if found[0] not in values:
            return _SIGNS.get(found[0], found[0])
        text = _written(values[found[0]])
        return f"({text})" if text[0] == "−" or "×" in text else text

    text = re.sub(r"\b[A-Za-z]\w*", number, source)
    text = re.sub(r"\b1e(-?\d+)", r"10^(\1)", text)
    text = re.sub(r"\*\*([\d.]+)", r"^(\1)", text)
    return text.replace("*", "×").replace("-", "−")


def _marks(parts: list[Steps]) -> list[int]:
    return [sum(marks for _, marks in steps) for steps in parts]


def _marked_up(text: str) -> str:
    text = re.sub(
        r"_(?:\(([^()]*)\)|([A-Za-z\d]+))", r"<sub>\1\2</sub>", html.escape(text)
    )
    text = re.sub(r"\^\(([^()]*)\)", r"<sup>\1</sup>", text)
    return _TIED.sub("&nbsp;", text)


def _rows(parts: list[Steps]) -> str:
    return "".join(
        '<div style="display: flex; gap: 0.6em; margin: 0.35em 0; break-inside: avoid">'
        f'<span style="flex: 0 0 1.4em">{"" if k else f"({letter})"}</span>'
        f'<span style="flex: 1; min-width: 0">{_marked_up(step)}</span>'
        f'<span style="flex: none; align-self: end">[{marks}]</span></div>\n'
        for letter, steps in zip("abcdefgh", parts, strict=False)
        for k, (step, marks) in enumerate(steps)
    )


def _question(problem: Problem, solved: bool = False) -> str:
    return (
        f"<p><strong>{_marked_up(problem.heading)}</strong> ({problem.marks} marks)</p>"
        f"<p>{_marked_up(problem.setting)}</p>\n"
        + _rows(problem.solution if solved else problem.parts)
    )


def _plain(parts: list[Steps]) -> str:
    return "\n".join(
        f"({letter}) {step} [{marks}]"
        for letter, steps in zip("abcdefgh", parts, strict=False)
        for step, marks in steps
    )


def _show(page: str, plain: str) -> None:
    display({"text/html": f"<div>{page}</div>", "text/plain": plain}, raw=True)
