"""Make the library's reference read as its docstrings mean it."""

import ast
import doctest
import re
import sys
from types import ModuleType
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

import mobilemc_lib

__all__: list[str] = []

# Python expands these aliases before autodoc sees them.
_ALIASES = {
    r"_?Buffer \| _SupportsArray.*?_NestedSequence\[[\w |]+\]": "ArrayLike",
    r"ndarray\[tuple\[\w+, \.\.\.\], dtype\[(\w+)\]\]": r"NDArray[\1]",
    r"NDArray\[float64\]": "FloatArray",
}


def restore_aliases(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Show array types by their short names."""
    typed = (addnodes.desc_sig_name, addnodes.desc_returns, addnodes.desc_annotation)
    for node in list(doctree.findall(nodes.Element)):
        if isinstance(node, typed):
            text = short = "".join(child.astext() for child in node.children)
            for expanded, alias in _ALIASES.items():
                short = re.sub(expanded, alias, short)
            if short != text:
                node[:] = [nodes.Text(short)]


def mend_signature(*event: Any) -> tuple[str, str] | None:
    """Drop private fields. Write "..." for "<factory>", which Sphinx cannot parse."""
    *_, signature, returns = event
    if not signature:
        return None
    public = re.sub(r", _\w+: [^=]*= None", "", signature)
    return public.replace("<factory>", "..."), returns


def add_imports(
    app: Sphinx, kind: str, name: str, thing: Any, options: object, lines: list[str]
) -> None:
    """Open an example with its imports. As a doctest, it has its module's names."""
    home = sys.modules.get(getattr(thing, "__module__", name))
    examples = doctest.DocTestParser().get_examples("\n".join(lines))
    if not (examples and home and name.startswith("mobilemc_lib")):
        return
    tree = list(ast.walk(ast.parse("".join(one.source for one in examples))))
    used = [node for node in tree if isinstance(node, ast.Name)]
    own = {node.id for node in used if isinstance(node.ctx, ast.Store)}
    own |= {node.asname or node.name for node in tree if isinstance(node, ast.alias)}
    public = sys.modules[".".join(home.__name__.split(".")[:2])]
    imports, origins = [], dict[str, list[str]]()
    for word in sorted({node.id for node in used} - own):
        if word in mobilemc_lib.__all__:
            origins.setdefault("mobilemc_lib", []).append(word)
        elif word in public.__all__:
            origins.setdefault(public.__name__, []).append(word)
        elif isinstance(module := getattr(home, word, None), ModuleType):
            alias = f" as {word}" * (word != module.__name__)
            imports.append(f"import {module.__name__}{alias}")
    imports += [f"from {m} import {', '.join(origins[m])}" for m in sorted(origins)]
    first, prompt = examples[0].lineno, " " * examples[0].indent + ">>> "
    lines[first:first] = [prompt + line for line in imports]
