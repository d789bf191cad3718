"""Every public function and class documents its parameters, result and errors, in Google style."""

import ast
import dataclasses
import inspect
import re
import textwrap
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pytest
from pydantic import BaseModel, Field

PACKAGES = ("moea", "islands", "cluster")
PUBLIC_ELSEWHERE = {
    "moea.ranking": ["ranks"],
    "moea.randomness": ["numpy_generator"],
    "moea.threads": ["threads"],
}
PUBLIC_MODULES = ("cluster.testing",)
SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)


def is_ours(value):
    module = str(getattr(value, "__module__", ""))
    return module == __name__ or module.partition(".")[0] in PACKAGES


def public_objects():
    """Each public function and class once, under its shortest name."""
    exports = dict(PUBLIC_ELSEWHERE)
    for package in PACKAGES:
        root = Path(import_module(package).__file__).parent
        for file in sorted(root.rglob("__init__.py")):
            name = ".".join(file.parent.relative_to(root.parent).parts)
            exports[name] = [*exports.get(name, ()), *getattr(import_module(name), "__all__", ())]
    for name in PUBLIC_MODULES:
        members = vars(import_module(name)).items()
        exports[name] = [
            key for key, v in members if key[0] != "_" and getattr(v, "__module__", "") == name
        ]
    found = {}
    for module in sorted(exports, key=len):
        for name in exports[module]:
            value = getattr(import_module(module), name)
            if callable(value) and is_ours(value):
                found.setdefault(value, f"{module}.{name}")
    return {name: value for value, name in found.items()}


def section(doc, title):
    match = re.search(rf"^{title}:\n((?:(?: +.*)?\n)*)", doc + "\n", re.MULTILINE)
    return match[1].rstrip() if match else ""


def entries(doc, title):
    """The names that a section describes."""
    return set(re.findall(r"^ {4}\*{0,2}(\w+)(?: \(.*?\))?:\s+\S", section(doc, title), re.M))


def own_nodes(function):
    """The syntax of a function's body, without that of the functions nested in it."""
    try:
        pending = list(ast.parse(textwrap.dedent(inspect.getsource(function))).body[0].body)
    except (OSError, TypeError):  # Generated, as a dataclass's constructor is.
        return
    while pending:
        node = pending.pop()
        if not isinstance(node, SCOPES):
            yield node
            pending.extend(ast.iter_child_nodes(node))


def raises(function):
    return any(isinstance(node, ast.Raise) for node in own_nodes(function))


def gives_value(function):
    annotation = inspect.signature(function).return_annotation
    if annotation is inspect.Signature.empty:
        results = (ast.Return, ast.Yield, ast.YieldFrom)
        return any(isinstance(node, results) and node.value for node in own_nodes(function))
    return not re.search(r"^None$|\b(NoReturn|Never)$|(Iterator|Generator)\[None", str(annotation))


def parameters(function, bound):
    return list(inspect.signature(function).parameters)[bound:]


def parameter_faults(names, documented, listed):
    yield from (f"does not document {name}" for name in names if name not in documented)
    yield from (f"documents {name}, which it does not take" for name in sorted(listed - {*names}))


def function_faults(function, *, bound=False, is_property=False):
    doc = inspect.cleandoc(function.__doc__ or "")
    if not doc:
        yield "has no docstring"
        return
    names = parameters(function, bound)
    yield from parameter_faults(names, entries(doc, "Args"), entries(doc, "Args"))
    is_accessor = is_property or (not names and doc.startswith("The ") and "\n" not in doc)
    has_result = section(doc, "Returns") or section(doc, "Yields")
    if gives_value(function) and not is_accessor and not has_result:
        yield "has no Returns: or Yields:"
    if raises(function) and not section(doc, "Raises"):
        yield "has no Raises:"


def constructor_faults(cls, members):
    doc = inspect.cleandoc(cls.__doc__ or "")
    if not doc or doc.startswith(f"{cls.__name__}("):  # A dataclass's default is its signature.
        yield "has no docstring"
        return
    args, attributes = entries(doc, "Args"), entries(doc, "Attributes")
    if issubclass(cls, BaseModel):
        described = {name for name, field in cls.model_fields.items() if field.description}
        yield from parameter_faults(cls.model_fields, described | args | attributes, args)
    elif dataclasses.is_dataclass(cls) or hasattr(cls, "_fields"):
        names = parameters(cls, False)
        fields = {*names, *getattr(cls, "__dataclass_fields__", ()), *dir(cls)}
        public = [name for name in names if name[0] != "_" or name in args]
        yield from parameter_faults(public, args | attributes, args | (attributes - fields))
    else:
        constructor = members.get("__init__") or members.get("__new__")
        constructor = getattr(constructor, "__func__", constructor)
        names = parameters(constructor, True) if is_ours(constructor) else []
        yield from parameter_faults(names, args, args)
    steps = [members.get(name) for name in ("__new__", "__init__", "__post_init__")]
    if any(raises(step) for step in steps if is_ours(step)) and not section(doc, "Raises"):
        yield "has no Raises:"


def class_faults(cls):
    ours = [base for base in reversed(cls.__mro__) if is_ours(base)]
    members = {name: member for base in ours for name, member in vars(base).items()}
    yield from constructor_faults(cls, members)
    for name, member in members.items():
        if name.startswith("_") and name != "__call__":
            continue
        is_property = isinstance(member, property | cached_property)
        if is_property:
            function = member.fget if isinstance(member, property) else member.func
        else:
            function = getattr(member, "__func__", member)
        if inspect.isfunction(inspect.unwrap(function)) and is_ours(function):
            bound = not isinstance(member, staticmethod)
            found = function_faults(function, bound=bound, is_property=is_property)
            yield from (f"{name} {fault}" for fault in found)


def faults(value):
    return list(class_faults(value) if inspect.isclass(value) else function_faults(value))


PUBLIC = public_objects()


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_public_object_is_documented(name):
    found = faults(PUBLIC[name])
    assert not found, f"{name}: {'; '.join(found)}"


def test_every_kind_of_omission_is_found():
    class Sample:
        """A class.

        Args:
            old: A parameter that was renamed.
        """

        def __init__(self, new):
            raise ValueError

        def bare(self): ...

        def size(self) -> int:
            """The size."""

        def scaled(self, factor) -> int:
            """The size times a factor."""
            raise ValueError

    assert faults(Sample) == [
        "does not document new",
        "documents old, which it does not take",
        "has no Raises:",
        "bare has no docstring",
        "scaled does not document factor",
        "scaled has no Returns: or Yields:",
        "scaled has no Raises:",
    ]


def test_a_model_is_documented_by_its_fields():
    class Model(BaseModel):
        """A model."""

        described: int = Field(description="A field.")
        bare: int

    assert faults(Model) == ["does not document bare"]
