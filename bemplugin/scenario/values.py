"""The base of every scenario model, and the kinds of value that its keys take.

Scalars from YAML arrive as the text that was typed, so each kind parses its own.
"""

import cmath
import numbers
from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from bemplugin.errors import InputError
from bemplugin.scenario.problems import KeyProblem, first_problem, path_text
from bemplugin.text import keyword, parse_complex, shown, suggestion

T = TypeVar("T")

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_OTHER_SPELLINGS = {"polarisation": "polarization"}


class Model(BaseModel):
    """Frozen; takes keys in any letter case, refuses unknown ones and raises InputError."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            path, message = first_problem(error)
            raise InputError(f"{path_text(path) or type(self).__name__}: {message}") from None

    # Keeps pydantic from calling __init__ for nested models, which would lose the path of their errors.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        return cls._spelled_keys(given) if isinstance(given, Mapping) else given

    @classmethod
    def _spelled_keys(cls, given: Mapping[Any, Any]) -> dict[str, Any]:
        known = {field.alias or name: name for name, field in cls.model_fields.items()}
        keys: dict[str, Any] = {}
        for typed, value in given.items():
            key = typed if typed in known else keyword(str(typed)).rstrip("_")
            key = _OTHER_SPELLINGS.get(key, key)
            if key not in known:
                raise KeyProblem(f"unknown key {shown(typed)}; {suggestion(str(typed), known)}", str(typed))
            if key in keys:
                raise KeyProblem(f"duplicate key {shown(key)}", str(typed))
            keys[key] = value
        return keys

    def replace(self, **keys: Any) -> Self:
        """A copy with other values for these keys, checked like a new one. None takes an optional key out."""
        return type(self)(**self._spelled_keys(self._given()) | self._spelled_keys(keys))

    def _given(self) -> dict[str, Any]:
        return {key: value for key, value in self if key in self.model_fields_set}

    def _only_one_of(self, *keys: str, hint: str = "") -> str:
        """The one of these keys that was given."""
        given = [key for key in keys if getattr(self, key) is not None]
        if not given:
            raise InputError(f"give one of {', '.join(keys)}")
        if len(given) > 1:
            raise KeyProblem(f"{given[0]} and {given[1]} cannot be combined{hint}", given[1])
        return given[0]


def to_complex(value: Any) -> complex:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str):
        return parse_complex(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Number):
        raise InputError(f"expected a number, not {shown(value)}")
    try:
        number = complex(value)  # type: ignore[call-overload]
    except OverflowError:
        raise InputError("the number is too large") from None
    if not cmath.isfinite(number):
        raise InputError(f"{value} is not a finite number")
    return number


def to_real(value: Any) -> float:
    number = to_complex(value)
    if number.imag:
        raise InputError(f"expected a real number, not {shown(value)}")
    return number.real


def to_integer(value: Any) -> int:
    number = to_real(value)
    if not number.is_integer():
        raise InputError(f"expected a whole number, not {number}")
    return int(number)


def to_flag(value: Any) -> bool:
    if not isinstance(value, str | bool | np.bool_) or keyword(str(value)) not in _FLAGS:
        raise InputError(f"expected true or false, not {shown(value)}")
    return _FLAGS[keyword(str(value))]


def to_name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral) or not str(value).strip():
        raise InputError(f"expected a name, not {shown(value)}")
    return str(value).encode(errors="replace").decode()


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def to_list(value: Any) -> list[Any]:
    """A single item stands for a list of one."""
    return list(value) if is_list(value) else [] if value is None else [value]


def _positive(number: float) -> float:
    if number <= 0:
        raise InputError(f"must be positive, not {number:g}")
    return number


def _not_negative(number: float) -> float:
    if number < 0:
        raise InputError(f"must not be negative, but is {number:g}")
    return number


def _complex_as_json(number: complex) -> float | str:
    return f"{number.real!r}{number.imag:+}i" if number.imag else number.real


def components(*names: str) -> BeforeValidator:
    """Requires a list with one number for each name."""

    def check(value: Any) -> list[Any]:
        if not is_list(value) or len(value) != len(names):
            raise InputError(f"expected {len(names)} numbers [{', '.join(names)}], not {shown(value)}")
        return list(value)

    return BeforeValidator(check)


def one_of(*options: str) -> BeforeValidator:
    """For a Literal of words: takes any letter case, and suggests the nearest."""

    spelled = {keyword(option): option for option in options}

    def check(value: Any) -> str:
        if not isinstance(value, str) or keyword(value) not in spelled:
            raise InputError(f"unknown option {shown(value)}; {suggestion(str(value), options)}")
        return spelled[keyword(value)]

    return BeforeValidator(check)


def by_form(choose: Callable[[Any], Any]) -> WrapValidator:
    """For a union: validates as the member that `choose` picks, so that errors speak of that one alone."""
    adapter = cache(TypeAdapter)

    def check(value: Any, _: Any, info: ValidationInfo) -> Any:
        return adapter(choose(value)).validate_python(value, context=info.context)

    return WrapValidator(check)


def described(value: Any) -> str:
    """A Python object by a name that is the same in every process."""
    return f"<{getattr(value, '__name__', type(value).__name__)}>"


def _not_empty(items: tuple[T, ...]) -> tuple[T, ...]:
    if not items:
        raise InputError("give at least one")
    return items


class _OrSingle:
    """Tells the JSON Schema that an item may stand for a list."""

    @staticmethod
    def __get_pydantic_json_schema__(core_schema: Any, handler: Any) -> dict[str, Any]:
        listed = handler(core_schema)
        return {"anyOf": [listed, listed["items"]]}


def _schema(kind: str, **bounds: float) -> WithJsonSchema:
    # YAML 1.1 tools read 1e16 as text.
    return WithJsonSchema({"type": [kind, "string"], "pattern": r"^[-+]?[0-9.]", **bounds})


Real = Annotated[float, BeforeValidator(to_real), _schema("number")]
Positive = Annotated[Real, AfterValidator(_positive), _schema("number", exclusiveMinimum=0)]
NonNegative = Annotated[Real, AfterValidator(_not_negative), _schema("number", minimum=0)]
Integer = Annotated[int, BeforeValidator(to_integer), _schema("integer")]
Count = Annotated[Integer, AfterValidator(_positive), _schema("integer", minimum=1)]
Flag = Annotated[bool, BeforeValidator(to_flag)]
Name = Annotated[str, BeforeValidator(to_name), WithJsonSchema({"type": ["string", "number", "boolean"]})]
Complex = Annotated[
    complex,
    PlainValidator(to_complex),
    PlainSerializer(_complex_as_json, when_used="json"),
    WithJsonSchema({"type": ["number", "string"]}),
]
Vector = Annotated[tuple[Real, Real, Real], components("x", "y", "z")]
ComplexVector = Annotated[tuple[Complex, Complex, Complex], components("x", "y", "z")]
Many = Annotated[tuple[T, ...], Field(fail_fast=True), BeforeValidator(to_list), _OrSingle]
Some = Annotated[Many[T], AfterValidator(_not_empty)]
or_empty = BeforeValidator(lambda value: {} if value is None else value)
Named = Annotated[dict[Name, T], or_empty]
