"""Which of the earlier cells a cell builds on, judged by the names that it uses."""

import ast
import re
import symtable
import warnings
from collections.abc import Iterator, Sequence

__all__: list[str] = []

_ANY = "*"  # what `from module import *` defines


def builds_on(earlier: Sequence[str], cells: Sequence[str]) -> list[int]:
    """The places of the `earlier` cells that define what `cells` use, and so on back.

    >>> builds_on(["a = 1", "b = 2", "def f(b): return a + b"], ["f(3)"])
    [0, 2]
    """
    wanted: set[str] = set()
    for source in reversed(cells):
        used, defined = scan(source)
        wanted = wanted - defined | used
    found = []
    for place in reversed(range(len(earlier))):
        used, defined = scan(earlier[place])
        if defined & (wanted | {_ANY}):
            wanted |= used
            found.append(place)
    return found[::-1]


def without_idle_imports(source: str, others: Sequence[str]) -> str:
    """A cell, less the imports whose names neither it nor the `others` mention.

    An import can cost seconds and a download, which only its users should wait for.

    >>> without_idle_imports("from scipy import signal, stats", ["stats.norm"])
    'from scipy import stats'
    """
    try:
        body = ast.parse(source).body
    except SyntaxError:
        return source
    imports = [s for s in body if isinstance(s, ast.Import | ast.ImportFrom)]
    rest = [ast.unparse(statement) for statement in body if statement not in imports]
    words = {_ANY, "annotations", *re.findall(r"\w+", "\n".join([*rest, *others]))}
    for each in imports:
        each.names = [
            n for n in each.names if (n.asname or n.name).split(".")[0] in words
        ]
    idle = [each for each in imports if not each.names]
    return "\n".join(ast.unparse(each) for each in body if each not in idle)


def scan(source: str) -> tuple[set[str], set[str]]:
    """The global names that a cell takes from elsewhere, and those it defines."""
    used: set[str] = set()
    defined: set[str] = set()
    try:
        with warnings.catch_warnings(action="ignore"):
            for statement in ast.parse(source).body:
                symbols = list(
                    _globals(symtable.symtable(ast.unparse(statement), "", "exec"))
                )
                read = {s.get_name() for s in symbols if s.is_referenced()}
                for node in ast.walk(statement):
                    match node:
                        case ast.AugAssign(target=ast.Name(name)):
                            read.add(name)
                        case ast.alias(name="*"):
                            defined.add(_ANY)
                used |= read - defined
                defined |= {
                    s.get_name() for s in symbols if s.is_assigned() or s.is_imported()
                }
    except (SyntaxError, ValueError, RecursionError):
        # It will not run, and whoever uses what it meant to define should hear why.
        return set(), set(re.findall(r"(?m)^(?:def +|class +)?(\w+) *[(=:]", source))
    return used, defined


def _globals(table: symtable.SymbolTable) -> Iterator[symtable.Symbol]:
    yield from (symbol for symbol in table.get_symbols() if symbol.is_global())
    for child in table.get_children():
        yield from _globals(child)
