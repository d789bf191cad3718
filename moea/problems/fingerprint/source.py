"""A function's source text, without its name, comments, docstrings and layout."""

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import CodeType
from typing import Any

from moea.reading.sources import pinned_content

_Function = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


def source_of(code: CodeType) -> str | None:
    """None if there is no text, or if the file has been edited since this code was loaded."""
    file = code.co_filename
    linecache.checkcache(file)
    text = pinned_content(Path(file)) or "".join(linecache.getlines(file))
    sources, codes = _functions_in(text)
    place = code.co_name, code.co_firstlineno
    namesakes = [compiled(x) for x in codes if (x.co_name, x.co_firstlineno) == place]
    if place not in sources or compiled(code) not in namesakes:
        return None
    return f"{namesakes.index(compiled(code))} {sources[place]}"  # Lambdas can share a line.


def compiled(code: CodeType, docstring: str | None = None) -> tuple[Any, ...]:
    """What a function was compiled to. It varies with the version of Python."""
    constants = [compiled(x) if isinstance(x, CodeType) else x for x in code.co_consts]
    if docstring and constants[:1] == [docstring]:
        constants[0] = None
    return code.co_code, constants, code.co_names


def nested(code: CodeType) -> Iterator[CodeType]:
    """This code and all that is defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


@lru_cache(64)
def _functions_in(text: str) -> tuple[dict[tuple[str, int], str], list[CodeType]]:
    """The text of each function by its name and first line, and all the code that this makes."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
            codes = list(nested(compile(tree, "", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return {}, []
    functions = [node for node in ast.walk(tree) if isinstance(node, _Function)]
    for node in functions:
        if not isinstance(node, ast.Lambda) and ast.get_docstring(node) is not None:
            del node.body[0]
    sources: dict[tuple[str, int], str] = {}
    for node in functions:
        line = min(x.lineno for x in (node, *getattr(node, "decorator_list", ())))
        body = node.body if isinstance(node.body, list) else [node.body]
        place = getattr(node, "name", "<lambda>"), line
        sources[place] = "\n".join([sources.get(place, ""), *map(ast.unparse, (node.args, *body))])
    return sources, codes
