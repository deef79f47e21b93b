"""Run a cell of a worksheet, and then its checks.

Each run has a new namespace, so its verdict is on the text that the page shows, and
not on something that was defined once and then deleted.
"""

import ast
import builtins
import json
import linecache
import os
import re
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import partial
from types import ModuleType
from typing import Any, NoReturn

from . import names, output, wheels
from .output import Output, Send, Stream

__all__: list[str] = []

Cell = dict[str, str]  # its "label" and its "source"
_LONGEST_ERROR = 2000  # characters


def start() -> None:
    """Make this interpreter a worksheet's."""
    os.environ["MPLBACKEND"] = "agg"
    warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
    vars(builtins).update(input=_no_input, display=output.display)
    output.stand_in_for_ipython()
    wheels.install()


def _no_input(prompt: object = "") -> NoReturn:
    raise RuntimeError(
        "input() cannot be used in this page. Put the value in the code."
    )


def run(request: str, send: Send) -> str:
    """Take {earlier, cell, checks}, and give {verdict, right, missing}, in JSON."""
    job, reply = json.loads(request), {"verdict": "", "right": False}
    wheels.missing.clear()
    with suppress(wheels.Missing):
        _run(job["earlier"], job["cell"], job["checks"], send, reply)
    return json.dumps(reply | {"missing": next(iter(wheels.missing), None)})


def _run(
    earlier: list[Cell],
    cell: Cell,
    checks: list[Cell],
    send: Send,
    reply: dict[str, Any],
) -> None:
    main = sys.modules["__main__"] = ModuleType("__main__")  # for dataclasses
    space = vars(main)
    wanted = names.builds_on(
        [one["source"] for one in earlier], [one["source"] for one in (cell, *checks)]
    )
    needed = [earlier[place] for place in wanted if place]
    for first in earlier[:1]:  # It sets the worksheet up.
        users = [one["source"] for one in (*needed, cell, *checks)]
        source = names.without_idle_imports(first["source"], users)
        needed.insert(0, first | {"source": source})
    for one in needed:
        if fault := _execute(one, space, Output(lambda *_: None), last_value=False):
            send("error", f"{one['label']} ran first, and failed:\n{fault}", "")
    if fault := _execute(cell, space, Output(send)):
        send("error", fault, "")
        reply["verdict"] = "Not yet: your code stopped with an error."
        # What it defined before the error can still be right, as it is in marking.
        asked = set().union(*(names.scan(check["source"])[0] for check in checks))
        if not checks or any(
            space.get(name, vars(builtins).get(name, ...)) is ... for name in asked
        ):
            return
    if checks:
        _judge(checks, space, send, reply)


def _judge(
    checks: list[Cell], space: dict[str, Any], send: Send, reply: dict[str, Any]
) -> None:
    """As under nbgrader, a check passes if it neither raises nor writes to stderr."""
    said = {"printed": "", "warning": ""}

    def hold(kind: str, text: str, alt: str) -> None:
        if kind in said:
            said[kind] += text
        else:
            send(kind, text, alt)

    try:
        for check in checks:
            if fault := _execute(check, space, Output(hold)):
                said["warning"] += f"Not yet: {fault.strip().splitlines()[-1]}\n"
    finally:  # The hint need not wait while the picture's packages are downloaded.
        reply["verdict"] = said["warning"].strip()
    printed, *praise = re.split(r"(?m)^(?=Correct\.)", said["printed"], maxsplit=1)
    if printed:
        send("printed", printed, "")
    if not reply["verdict"] and not wheels.missing:
        reply.update(verdict="".join(praise).strip() or "Correct.", right=True)


def _execute(
    cell: Cell, space: dict[str, Any], shown: Output, last_value: bool = True
) -> str:
    """Run a cell as a notebook would. Return its traceback, if it raises."""
    Output.current = shown
    label, source = f"<{cell['label']}>", cell["source"]
    linecache.cache[label] = len(source), None, source.splitlines(True), label
    with (
        redirect_stdout(Stream(partial(shown.text, "printed"))),
        redirect_stderr(Stream(partial(shown.text, "warning"))),
        warnings.catch_warnings(),
    ):
        fault = _attempt(partial(_statements, source, label, space, last_value))
        drawing = _attempt(output.show_open_figures)
    return fault or drawing


def _statements(
    source: str, label: str, space: dict[str, Any], last_value: bool
) -> None:
    tree = ast.parse(source, label)
    last = tree.body[-1] if tree.body else None
    if not last_value or not isinstance(last, ast.Expr):
        return exec(compile(tree, label, "exec"), space)
    tree.body.pop()
    exec(compile(tree, label, "exec"), space)
    value = eval(compile(ast.Expression(last.value), label, "eval"), space)
    if value is not None and not source.rstrip().endswith(";"):
        output.display(value)


def _attempt(work: Callable[[], object]) -> str:
    try:
        work()
    except wheels.Missing:
        raise
    except BaseException as error:
        return _describe(error)
    return ""


def _describe(error: BaseException) -> str:
    """The lines of the worksheet that led to an error, and the error."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames if re.fullmatch(r"<[A-Z].*>", frame.filename)]
    lines = [f"{f.filename[1:-1]}, line {f.lineno}:  {f.line:.200}" for f in ours[-5:]]
    if isinstance(error, ModuleNotFoundError):
        told = (
            f"ModuleNotFoundError: No module named {error.name!r}. This page has "
            "NumPy, SciPy, SymPy, matplotlib and the book's library, but no sliders."
        )
    else:
        told = "".join(traceback.format_exception_only(error)).strip()
        told = re.sub(r'^File "<([A-Z].*?)>", (line \d+)', r"\1, \2:", told)
    text = "\n".join([*lines, told[:_LONGEST_ERROR], ""])
    return text.encode(errors="replace").decode()
