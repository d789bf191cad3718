"""The names and signatures of each release. They may grow, but not break a caller.

`released_api.json` is what these functions found in each released commit, and is never regenerated.
A later release lists only the entries that it added or changed. A signature is a list of parameters
as Python writes them, with `=` after one that has a default; `null` asks only that the name exists.
That is all it asks of `SharedBudget` and of the constructors of `cluster`'s handles, which take
private types.
"""

import dis
import inspect
import json
import pkgutil
import typing
from pathlib import Path

import numpy as np
import pytest
import typer.main
from pydantic import BaseModel

import islands
import islands.migration
import moea
from islands.cli import app

RELEASED = json.loads(Path(__file__).with_name("released_api.json").read_text())
OWN_PACKAGES = ("moea", "islands", "cluster")
PROTOCOL_METHODS = {"__call__", "__len__", "__getitem__", "__add__", "__enter__", "__exit__"}


def signature(function, *, bound=False):
    parameters = list(inspect.signature(function).parameters.values())[bound:]
    written = []
    for x in parameters:
        if x.kind is x.KEYWORD_ONLY and "*" not in written:
            written.append("*")
        if x.kind in (x.VAR_POSITIONAL, x.VAR_KEYWORD):
            written += ["*args", "*"] if x.kind is x.VAR_POSITIONAL else ["**kwargs"]
        else:
            name = "_" if x.kind is x.POSITIONAL_ONLY else x.name
            written.append(name + "=" * (x.default is not x.empty))
    return written


def breaks(old, new):
    """Why some call that fits the signature `old` does not fit `new`, if there is one."""

    def parts(written):
        plain = [x for x in written if x not in ("*args", "**kwargs")]
        cut = plain.index("*") if "*" in plain else len(plain)
        pairs = [(x.removesuffix("="), x.endswith("=")) for x in plain]
        return pairs[:cut], pairs[cut + 1 :]

    (positional, keywords), (positional_now, keywords_now) = parts(old), parts(new)
    if lost := {"*args", "**kwargs"}.intersection(old).difference(new):
        return f"{min(lost)} is gone"
    if len(positional_now) < len(positional):
        return "it takes fewer positional parameters"
    for (name, optional), (now, optional_now) in zip(positional, positional_now, strict=False):
        if name not in ("_", now):
            return f"{now} stands in the place of {name}"
        if optional and not optional_now:
            return f"{name} is now required"
    rest = dict(positional_now[len(positional) :] + keywords_now)
    for name, optional in keywords:
        if name not in rest:
            return f"{name} is gone"
        if not rest.pop(name) and optional:
            return f"{name} is now required"
    return next((f"{name} is new and required" for name in rest if not rest[name]), None)


def members(cls):
    """The public methods with their signatures, and the properties, fields and attributes."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.partition(".")[0] not in OWN_PACKAGES:
            continue
        names = {*vars(base), *inspect.get_annotations(base)}
        if code := getattr(vars(base).get("__init__"), "__code__", None):
            names |= attributes_set_by(code)
        for name in names:
            if name.startswith(("_", "model_")) and name not in PROTOCOL_METHODS:
                continue
            member = inspect.getattr_static(cls, name, None)
            if inspect.isfunction(member) or isinstance(member, staticmethod | classmethod):
                found[name] = signature(getattr(cls, name), bound=inspect.isfunction(member))
            else:
                found[name] = None
    return found


def attributes_set_by(code):
    return {x.argval for x in dis.get_instructions(code) if x.opname == "STORE_ATTR"}


def described(path):
    """What `path` names, and for a class or a registry what is in it."""
    value = pkgutil.resolve_name(path)
    if isinstance(value, dict):
        return {"": None} | dict.fromkeys(value)
    if not inspect.isclass(value):
        return {"": signature(value) if callable(value) else None}
    plain = issubclass(value, BaseException) or getattr(value, "_is_protocol", False)
    if issubclass(value, BaseModel):
        constructor = [
            "*",
            *(k + "=" * (not x.is_required()) for k, x in value.model_fields.items()),
        ]
    else:
        constructor = None if plain or value is moea.State else signature(value)
    return {"": constructor} | members(value)


def setting_names(model, prefix=""):
    names = []
    for name, field in model.model_fields.items():
        names.append(prefix + name)
        for inner in (field.annotation, *typing.get_args(field.annotation)):
            if hasattr(inner, "model_fields"):
                names += setting_names(inner, f"{prefix}{name}.")
    return names


def options(kind):
    """The option names of `spec`, of an algorithm, or of a policy such as `SCHEDULES.fixed`."""
    if kind == "spec":
        return setting_names(islands.Spec)
    registry, _, name = kind.partition(".")
    if name:
        return setting_names(getattr(islands.migration, registry)[name])
    return setting_names(type(moea.algorithm(kind)))


def commands():
    """Each command's arguments, in order, and its flags, written as a signature."""
    root, found = typer.main.get_command(app), {}
    for name, command in {"": root, **root.commands}.items():
        arguments, flags = [], []
        for x in command.params:
            default = "=" * (not x.required)
            if x.param_type_name == "argument":
                arguments.append("_" + default)
            else:
                flags += [flag + default for flag in (*x.opts, *x.secondary_opts)]
        found[name] = [*arguments, "*", *flags]
    return found


def released(section):
    """Runs a test on each name of a section, with what a release had for it."""
    return pytest.mark.parametrize(
        ("name", "then"),
        [
            pytest.param(name, then, id=f"{commit}-{name}")
            for commit, sections in RELEASED.items()
            for name, then in sections[section].items()
        ],
    )


@released("exports")
def test_a_package_exports_what_it_did(name, then):
    assert not set(then) - set(pkgutil.resolve_name(name).__all__)


@released("objects")
def test_a_released_name_takes_the_calls_that_it_did(name, then):
    now = described(name)
    for member, old in then.items():
        assert member in now, f"{name}.{member} is gone"
        if old is not None:
            assert now[member] is not None, f"{name}.{member} cannot be called"
            assert not (why := breaks(old, now[member])), f"{name} {member}: {why}"


@released("options")
def test_released_settings_keep_their_names(name, then):
    assert not set(then) - set(options(name))


@released("commands")
def test_a_command_takes_the_arguments_and_flags_that_it_did(name, then):
    assert breaks(then, commands()[name]) is None


def test_a_batch_unpacks_into_points_and_parents():
    points, parents = np.zeros((3, 2)), np.arange(3)
    X, parent = batch = moea.Batch(points, parents)
    assert X is batch.X is points
    assert parent is batch.parent is parents


def test_a_population_is_made_from_seven_arrays_in_order():
    given = {name: np.zeros((3, 2)) for name in ("X", "F", "G")} | {"cv": np.zeros(3)}
    given |= {name: np.arange(3) for name in ("id", "parent", "born")}
    population = moea.Population(*given.values())
    assert all(getattr(population, name) is array for name, array in given.items())
    assert len(moea.Population(*population.arrays())) == 3


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        ("a b= * c=", True),
        ("a= b= d= * e= c=", True),
        ("a b= c=", True),
        ("b= a= * c=", False),
        ("a d= b= * c=", False),
        ("a * b= c=", False),
        ("a b * c=", False),
        ("a b= * c", False),
        ("a b= * d=", False),
        ("a b= * c= d", False),
    ],
)
def test_only_compatible_growth_passes(new, compatible):
    assert (breaks(["a", "b=", "*", "c="], new.split()) is None) == compatible
