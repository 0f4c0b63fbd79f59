"""What `variants` returns."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Variants:
    """The variable sites of the core of some samples."""

    alignment: dict[str, str] = field(repr=False)
    """The letters of each sample that takes part in the core, with N where it has none."""
    sites: list[tuple[str, int]] | None = field(repr=False)
    """The reference's record and place of each column, from 1. None if its records have no distinct names."""
    reference: str
    constant_sites: tuple[int, ...]
    """How many other sites of the core are A, C, G and T, as IQ-TREE's `-fconst` takes them."""
    flags: dict[str, list[str]]
    """What is wrong with each sample that is flagged."""
