"""Work on a surface or space that does not depend on frequency, kept for as long as that lives."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Function = TypeVar("Function", bound=Callable[..., Any])

_known: WeakKeyDictionary[Any, dict[tuple[Any, ...], Any]] = WeakKeyDictionary()


def per_owner(function: Function) -> Function:
    """Memoise on the first argument's identity and the others' values. No result may refer to that owner."""

    @wraps(function)
    def remembered(owner: Any, *arguments: Any) -> Any:
        results, key = _known.setdefault(owner, {}), (function, *arguments)
        if key not in results:
            results[key] = function(owner, *arguments)
        return results[key]

    return cast(Function, remembered)


def forget(owner: Any) -> None:
    _known.pop(owner, None)
