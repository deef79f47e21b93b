"""The code that runs a worksheet's cells in the browser, here in ordinary Python."""

import json
import marshal
import sys

import pytest

from mobilemc_cli.publish.browser.guest import compiled, names, output, session, wheels

SET_UP = "from mobilemc_lib.book.checks import check"
CHECK = 'check("flow.pump", f)'
RIGHT = "def f(v, R, L, mu):\n    return 4 * mu * L * v / R**2\n"


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])

    def run(source, *earlier, check=CHECK):
        def cell(label, text):
            return {"label": label, "source": text}

        above = [cell(f"Answer {k}", text) for k, text in enumerate([SET_UP, *earlier])]
        job = {"earlier": above, "cell": cell("Answer 9", source)}
        job["checks"], shown = [cell("Check 9", check)], []
        reply = session.run(json.dumps(job), lambda _, text, alt: shown.append(text))
        return json.loads(reply) | {"shown": "".join(shown)}

    return run


@pytest.mark.parametrize(
    ("earlier", "cell", "places"),
    [
        (["s = 1"], "s = 2\nprint(s)", []),
        (["s = 1"], "def f(s):\n    return s", []),
        (["s = 1"], "s += 1", [0]),
        (["s = 1"], "s = s + 1", [0]),
        (["import math", "def g(): return math.pi"], "f = lambda: [g()]", [0, 1]),
        (["from math import *"], "pi", [0]),
        (["def g(:", "h = 1"], "g()", [0]),
    ],
)
def test_a_cell_builds_on_those_that_define_its_names(earlier, cell, places):
    assert names.builds_on(earlier, [cell]) == places


def test_an_answer_that_is_not_used_does_not_run(run):
    reply = run(RIGHT, "other = 1 / 0")
    assert reply["right"] and reply["shown"] == ""


@pytest.mark.parametrize(
    ("first", "other", "left"),
    [
        ("import numpy as np\nimport os.path", "os.sep", "import os.path"),
        ("from math import e, pi\nx = pi", "", "from math import pi\nx = pi"),
        ("from math import e, pi", "eval('e')", "from math import e"),
        ("from math import *", "", "from math import *"),
        ("import math\ndef (", "", "import math\ndef ("),
    ],
)
def test_the_first_cell_imports_only_what_is_mentioned(first, other, left):
    assert names.without_idle_imports(first, [other]) == left


def test_an_earlier_answer_that_fails_is_named(run):
    reply = run("f = g", "def g(:")
    assert "Answer 1 ran first, and failed" in reply["shown"] and not reply["right"]


def test_a_function_that_was_deleted_no_longer_passes(run):
    assert run(RIGHT)["right"]
    assert run("")["verdict"] == "Not yet: NameError: name 'f' is not defined"


def test_printing_the_word_does_not_make_an_answer_right(run):
    reply = run("print('Correct.')\ndef f(*_):\n    print('Correct.')\n    return 1")
    assert not reply["right"] and reply["verdict"].startswith("Not yet")


@pytest.mark.parametrize("fault", ["1 / 0", "raise SystemExit", "import pandas_"])
def test_an_experiment_that_fails_does_not_spoil_the_answer_above_it(run, fault):
    reply = run(RIGHT + fault)
    assert reply["right"] and f"Answer 9, line 3:  {fault}" in reply["shown"]


def test_a_syntax_error_names_its_line(run):
    reply = run("x = 1\ndef f(:")
    assert reply["shown"].startswith("Answer 9, line 2:") and not reply["right"]


def test_a_teachers_own_assertion_is_a_check_too(run):
    assert run("a = 1", check="assert a == 1")["verdict"] == "Correct."
    assert "too big" in run("a = 2", check="assert a == 1, 'too big'")["verdict"]


@pytest.mark.parametrize(
    "flood",
    ["print('x' * 10**7)", "print('\\n' * 10**6)", "raise OSError('x' * 10**7)"],
)
def test_a_flood_is_cut_short(run, flood):
    reply = run(RIGHT + flood)
    assert reply["right"] and len(reply["shown"]) <= output.MOST_CHARACTERS + 100
    assert reply["shown"].count("\n") <= output.MOST_LINES


def test_a_missing_package_is_asked_for_even_through_a_bare_except(run, monkeypatch):
    monkeypatch.setitem(wheels.GROUPS, "absent", "scipy")
    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, wheels.Finder])
    assert run("import absent")["missing"] == "scipy"
    reply = run(f"{RIGHT}try:\n    import absent\nexcept:\n    pass")
    assert reply["missing"] == "scipy" and not reply["right"]


def test_kept_bytecode_serves_only_the_source_that_it_came_from():
    def value(store, source):
        return eval(store.code("a.py", source, lambda: compile(source, "a.py", "eval")))

    first = compiled.Compiled(b"damaged")
    assert value(first, b"1") == 1
    second = compiled.Compiled(first.news())
    assert value(second, b"1") == 1 and second.news() is None
    assert value(second, b"2") == 2 and len(marshal.loads(second.news())) == 1
