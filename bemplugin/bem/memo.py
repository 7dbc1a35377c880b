"""Work on a surface that does not depend on frequency, kept for as long as the surface lives."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from bemplugin.mesh.surface import Surface

Function = TypeVar("Function", bound=Callable[..., Any])

_known: WeakKeyDictionary[Surface, dict[tuple[Any, ...], Any]] = WeakKeyDictionary()


def per_surface(function: Function) -> Function:
    """Memoise on the first argument's identity and the others' values. No result may refer to the surface."""

    @wraps(function)
    def remembered(surface: Surface, *arguments: Any) -> Any:
        results, key = _known.setdefault(surface, {}), (function, *arguments)
        if key not in results:
            results[key] = function(surface, *arguments)
        return results[key]

    return cast(Function, remembered)


def forget(surface: Surface) -> None:
    _known.pop(surface, None)
