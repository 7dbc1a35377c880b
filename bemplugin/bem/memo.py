"""Work on a surface that does not depend on frequency, kept for as long as the surface lives."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Function = TypeVar("Function", bound=Callable[..., Any])


def per_surface(function: Function) -> Function:
    """Memoise on the first argument's identity and the others' values. No result may refer to the surface."""
    known: WeakKeyDictionary[Any, dict[tuple[Any, ...], Any]] = WeakKeyDictionary()

    @wraps(function)
    def remembered(surface: Any, *arguments: Any) -> Any:
        results = known.setdefault(surface, {})
        if arguments not in results:
            results[arguments] = function(surface, *arguments)
        return results[arguments]

    return cast(Function, remembered)
