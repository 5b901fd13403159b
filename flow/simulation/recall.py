"""A small cache for pure functions of netlists, which cannot be hashed."""

from collections import deque
from collections.abc import Callable
from functools import wraps
from typing import TypeVar, TypeVarTuple

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

_KEPT = 16


def recalled(function: Callable[[*Arguments], Result]) -> Callable[[*Arguments], Result]:
    """Calls are told apart by equality, so no result depends on which came before."""
    calls: deque[tuple[tuple[*Arguments], Result]] = deque(maxlen=_KEPT)

    @wraps(function)
    def recall(*arguments: *Arguments) -> Result:
        for earlier, result in calls:
            if earlier == arguments:
                return result
        calls.appendleft((arguments, result := function(*arguments)))
        return result

    return recall
