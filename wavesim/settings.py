"""What all typed settings share: strict keys, plain numbers, and errors that name their key."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from wavesim.errors import InputError, Key, listed, suggestion

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

T = TypeVar("T")


def _not_boolean(value: T) -> T:
    if isinstance(value, bool):
        raise InputError(f"must be a number, not {str(value).lower()}.")
    if isinstance(value, float) and 1e30 < abs(value) < float("inf"):
        raise InputError("is beyond the limit of 1e30.")
    return value


def _three(value: Any) -> tuple[object, ...]:
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__") or len(value) != 3:
        raise InputError(f"must be three numbers, [x, y, z], not {value!r}.")
    return tuple(value)


def _not_zero(vector: tuple[float, ...]) -> tuple[float, ...]:
    if max(map(abs, vector)) < 1e-100:
        raise InputError("must point somewhere, so it cannot be [0, 0, 0].")
    return vector


def _names(value: object) -> object:
    """Let one name, or none, stand for a list."""
    if value is None:
        return ()
    return (value,) if isinstance(value, str | int) else value


def lower_case(value: T) -> T | str:
    """Let a fixed word be typed in any case."""
    return value.strip().lower() if isinstance(value, str) else value


def resolved_path(typed: str, info: ValidationInfo) -> str:
    """A path as an absolute one. A relative path starts at the folder where it was typed."""
    context = info.context or {}
    folder = context.get("elsewhere", {}).get(typed) or context.get("folder", Path())
    longest_part = max(map(len, Path(typed).parts), default=0)
    if "\0" in typed or len(typed) > 4000 or longest_part > 250:
        raise InputError("cannot be the name of a file.")
    expanded = os.path.expanduser(typed)  # noqa: PTH111 (Path raises on an unknown ~user)
    return str((folder / expanded).absolute())


def path_text(value: T) -> T | str:
    """Let a path be given as a Path."""
    return str(value) if isinstance(value, Path) else value


def one_of(settings: BaseModel, *keys: str, required: bool = True) -> None:
    """Refuse settings that give several of these keys, or none."""
    given = [key for key in keys if getattr(settings, key) is not None]
    if len(given) > 1:
        raise InputError(f"'{given[0]}' is given too. Keep only one of them.", (given[1],))
    if required and not given:
        raise InputError(f"needs one of {listed(repr(key) for key in keys)}.")


_NUMERIC = BeforeValidator(_not_boolean)
ANY_CASE = BeforeValidator(lower_case)

Number = Annotated[float, _NUMERIC]
Positive = Annotated[float, Field(gt=0), _NUMERIC]
NonNegative = Annotated[float, Field(ge=0), _NUMERIC]
Count = Annotated[int, Field(ge=1), _NUMERIC]
Index = Annotated[int, Field(ge=0), _NUMERIC]
Point = Annotated[tuple[Number, Number, Number], BeforeValidator(_three)]
Direction = Annotated[Point, AfterValidator(_not_zero)]
Names = Annotated[
    tuple[str, ...], BeforeValidator(_names, json_schema_input_type=str | list[str] | None)
]
File = Annotated[
    str, Field(min_length=1), AfterValidator(resolved_path), BeforeValidator(path_text)
]


class Settings(BaseModel):
    """A frozen group of keys. An unknown key is an error that offers the nearest valid one."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        if isinstance(data, Mapping):
            valid = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in valid:
                    raise InputError(f"unknown key. {suggestion(key, valid)}", (str(key),))
        return data


S = TypeVar("S", bound=Settings)


def validated(model: type[S], data: object, context: Mapping[str, object] | None = None) -> S:
    """Build settings from plain data, or raise an InputError for the first fault."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        faults = error.errors()
        # Of the members of a union, a name is the least likely to have been meant.
        likely = [fault for fault in faults if fault["loc"][-1:] != ("str",)] or faults
        raise _explained(likely[0], data) from None


def _explained(fault: "ErrorDetails", data: object) -> InputError:
    key = _typed_key(fault["loc"], data)
    if fault["type"] == "missing":
        key = (*_typed_key(fault["loc"][:-1], data), fault["loc"][-1])
    context = fault.get("ctx", {})
    raised = context.get("error")
    if isinstance(raised, InputError):
        return InputError(raised.cause, (*key, *raised.key))
    found = "nothing" if fault["input"] is None else repr(fault["input"])[:60]
    match fault["type"]:
        case "missing":
            return InputError("this key is required; add it.", key)
        case "union_tag_not_found":
            return InputError("this key is required; add it.", (*key, "kind"))
        case "union_tag_invalid":
            kinds = [tag.strip("' ") for tag in context["expected_tags"].split(",")]
            cause = f"unknown kind '{context['tag']}'. {suggestion(context['tag'], kinds)}"
            return InputError(cause, (*key, "kind"))
        case "model_type" | "model_attributes_type" | "dict_type":
            return InputError(f"must be a group of 'key: value' entries, not {found}.", key)
        case "tuple_type" | "list_type":
            return InputError(f"must be a list (each item after '- '), not {found}.", key)
        case "too_short" | "string_too_short":
            return InputError("must not be empty.", key)
        case "float_parsing" | "int_parsing":
            return InputError(f"must be a number such as 2 or 0.5, with no unit, not {found}.", key)
    return InputError(f"{fault['msg'].replace('Input should', 'must')}, not {found}.", key)


def _typed_key(location: Key, data: object) -> Key:
    """Pydantic's location without the steps it adds for a kind, a union's member or a dict key."""
    key = []
    past_tag = False
    for part in location:
        if isinstance(data, Mapping):
            if part not in data or (not past_tag and part == lower_case(data.get("kind"))):
                past_tag = True
                continue
            data = data[part]
        elif isinstance(data, list | tuple) and isinstance(part, int) and part < len(data):
            data = data[part]
        else:
            continue
        past_tag = False
        key.append(part)
    return tuple(key)
