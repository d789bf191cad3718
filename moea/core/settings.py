"""Frozen, validated settings whose errors read as one plain sentence."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from moea.errors import InputError, suggestion

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Explaining(ModelMetaclass):
    # On the metaclass, as pydantic would call a custom __init__ for nested settings too.
    def __call__(cls, **values: Any) -> Any:
        with _explained(cls, ""):  # type: ignore[arg-type]
            return super().__call__(**values)


class Settings(BaseModel, metaclass=_Explaining):
    """Keyword-only settings. An unknown name, a wrong type or a wrong range is an `InputError`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _plain_numbers(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        return {k: v.item() if isinstance(v, np.generic) else v for k, v in values.items()}

    @classmethod
    def parse(cls, values: Mapping[str, Any], prefix: str = "") -> Self:
        """Validate settings.

        Args:
            values: The settings by name.
            prefix: Stands before a setting's name in an error.

        Returns:
            The frozen settings.

        Raises:
            InputError: If a name is unknown, or a value is of a wrong type or range.
        """
        with _explained(cls, prefix):
            return cls.model_validate(dict(values))


@contextmanager
def _explained(model: type[BaseModel], prefix: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        # A misspelt name also makes the right one go missing, so it is the better message.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise InputError(_sentence(model, prefix, first)) from None


def _sentence(model: type[BaseModel], prefix: str, error: ErrorDetails) -> str:
    path, inside = prefix, model
    for part in error["loc"]:
        if isinstance(part, int):
            path = f"{path.removesuffix('.')}[{part}]."
        elif part in inside.model_fields:
            path = f"{path}{part}."
            inside = _settings_in(inside.model_fields[part].annotation) or inside
    name = path.removesuffix(".")
    match error["type"]:
        case "extra_forbidden":
            given = str(error["loc"][-1])
            return f"{path}{given} is not a setting. {suggestion(given, inside.model_fields, path)}"
        case "missing":
            return f"{name} is missing; give it a value."
        case "value_error":
            reason = str(error["ctx"]["error"])
            return f"{name}: {reason}" if name else reason
        case "model_type":
            return f"{name} is {error['input']!r}; it should be a table of settings."
    need = error["msg"].replace("Input should", "it should")
    return f"{name} is {error['input']!r}; {need[0].lower()}{need[1:]}."


def _settings_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_settings_in, get_args(annotation))), None)
