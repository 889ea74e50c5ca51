"""What corrections and models have in common: a declaration, and what a config may change in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from imblab.core import plugins

SETTINGS = ("name", "use", "arguments", "grid", "ratio", "standardise")
"""What decides a method's numbers, besides its version and any outside code."""


@dataclass(frozen=True, kw_only=True)
class Method:
    """What corrections and models share: a name, a version, settings and a cost in seconds."""

    name: str
    label: str = field(compare=False)
    use: str
    """A built-in method's name, an import path, or `file.py:Class`."""
    version: int = 1
    """The version of the numbers that it gives.

    Raise it when they move, and stored chunks are computed anew.
    """
    version_below_1: int = 1
    """The version for a `ratio` below 1, where that is higher."""
    seconds: float = field(default=0.0, compare=False)
    """About what one use on 1,000 rows of 10 predictors takes. It sizes chunks and run times."""
    arguments: dict[str, Any] = field(default_factory=dict)
    grid: dict[str, list[Any]] = field(default_factory=dict)
    ratio: float = 1.0
    standardise: bool = False
    libraries: tuple[str, ...] = ()
    """The modules of outside libraries on which a built-in method's numbers rest."""
    options: tuple[str, ...] = ()
    """The keys that a config's entry may have, besides name, use, label and seconds."""

    depends: tuple[str, ...] = field(default=(), compare=False)
    """The paths of further files that decide its numbers."""

    family: str = field(default="", compare=False)
    """Where its entry listed several ratios or tunings: the label that they share."""

    @property
    def settings(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in SETTINGS}

    @property
    def fixed_arguments(self) -> dict[str, Any]:
        """A ready method may have a value for what its grid tunes, which then counts for nothing."""
        return {key: value for key, value in self.arguments.items() if key not in self.grid}

    def provenance(self, pinned: Mapping[str, str]) -> list[str]:
        """What identifies the outside code behind the numbers."""
        return [plugins.library_version(module, pinned) for module in self.libraries]

    def check(self) -> None:
        """Refuse a wrong argument or a missing library, before any real work starts."""
        for module in self.libraries:
            plugins.require(module)
