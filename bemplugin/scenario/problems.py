"""Validation errors in plain words, each with the path of its key."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from bemplugin.errors import InputError
from bemplugin.text import shown
from bemplugin.yaml_file import Lines

KeyPath = tuple[str | int, ...]

_EXPECTED = {
    "model_type": "keys and values",
    "model_attributes_type": "keys and values",
    "dict_type": "keys and values",
    "tuple_type": "a list",
    "string_type": "text",
}


class KeyProblem(InputError):
    """Raised by a validator to blame a key below the one being validated."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


@dataclass(frozen=True)
class Origin:
    """Where a scenario was read from; nowhere, for one made in Python. It plays no part in equality."""

    file: str = field(default="", compare=False)
    lines: Lines | None = field(default=None, compare=False)
    imported: Mapping[KeyPath, str] = field(default_factory=dict, compare=False)  # file:line of added keys
    notes: tuple[str, ...] = field(default=(), compare=False)

    def import_of(self, path: KeyPath) -> str | None:
        """The place in an imported file that gave this key, or one above it."""
        above = (path[:length] for length in range(len(path), 0, -1))
        return next((self.imported[key] for key in above if key in self.imported), None)

    def blame(self, path: KeyPath, error: InputError) -> InputError:
        """The error with "file:line: path: " before it, unless it names a key already."""
        if error._unblamed is not None:
            return error
        place = f"{self.file}:{self.lines.find(path)}" if self.lines else ""
        where = [imported] if (imported := self.import_of(path)) else [place, path_text(path)]
        blamed = InputError(": ".join(filter(None, [*where, str(error)])))
        blamed._unblamed = error
        return blamed


def path_text(path: Sequence[str | int]) -> str:
    """Such as bodies[0].mesh.size."""
    keys = (key if isinstance(key, int) or key.isprintable() else shown(key) for key in path)
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


def first_problem(error: ValidationError) -> tuple[KeyPath, str]:
    """The path and the message of the first error; later ones often follow from it."""
    details = error.errors(include_url=False)[0]
    cause = details.get("ctx", {}).get("error")
    below = cause.path if isinstance(cause, KeyProblem) else ()
    return (*details["loc"], *below), _message(details) if cause is None else str(cause)


@contextmanager
def under(*path: str | int) -> Iterator[None]:
    """In a validator: blames any fault inside on this key, or on one below it."""
    try:
        yield
    except ValidationError as error:
        below, message = first_problem(error)
        raise KeyProblem(message, *path, *below) from None
    except InputError as error:
        raise KeyProblem(str(error), *path, *getattr(error, "path", ())) from None


@contextmanager
def adding(ending: str) -> Iterator[None]:
    """Ends the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{error}{ending}",)
        raise


def _message(details: ErrorDetails) -> str:
    if details["type"] == "missing":
        return "this key is required"
    value = shown(details["input"])
    if details["type"] in _EXPECTED:
        return f"expected {_EXPECTED[details['type']]}, not {value}"
    return f"{details['msg'].replace('Input should', 'must')}, not {value}"
