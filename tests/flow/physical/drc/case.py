"""One rule's test: a layout drawn to a value, and the value at which it just passes."""

from collections.abc import Callable
from typing import NamedTuple


class Case(NamedTuple):
    rule: str
    limit: int
    draw: Callable
    step: int = -5  # from the limit to the value that just fails
    reports: tuple | None = None  # measured and required, where they are not the values drawn

    @property
    def passing(self):
        return self.draw(self.limit)

    @property
    def failing(self):
        return self.draw(self.limit + self.step)


def barred(rule, draw, step=-5):
    """A rule with no figure: the layout is right at 0, and wrong a step away."""
    return Case(rule, 0, draw, step, (None, None))
