"""Things that have been joined, such as the pieces of a net. SciPy's is too slow to import."""

from collections.abc import Hashable
from typing import Generic, TypeVar

Member = TypeVar("Member", bound=Hashable)


class DisjointSets(Generic[Member]):
    """Whatever has not been joined is a set of its own."""

    def __init__(self) -> None:
        self._parent: dict[Member, Member] = {}

    def root(self, member: Member) -> Member:
        """The member that stands for its set."""
        while (parent := self._parent.get(member, member)) != member:
            self._parent[member] = self._parent.get(parent, parent)
            member = parent
        return member

    def join(self, kept: Member, other: Member) -> None:
        """The root of `kept` stands for both."""
        self._parent[self.root(other)] = self.root(kept)
