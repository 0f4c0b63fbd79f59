from collections.abc import Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

from ._events import Listener

__all__ = [
    "MEASURES",
    "Tree",
    "__version__",
    "derep",
    "distances",
    "main",
    "pairs",
    "profile",
    "qc",
    "stats",
    "tree",
    "variants",
]

__version__: str
MEASURES: tuple[str, ...]

@final
class Tree:
    @property
    def method(self) -> str: ...
    def newick(
        self,
        outgroup: Sequence[str],
        midpoint: bool,
        bare_names: bool,
        precision: int,
        listener: Listener,
    ) -> str: ...

def main(program: str, arguments: Sequence[str]) -> int: ...
def tree(
    names: Sequence[str], lower: bytes, method: str, precision: int, listener: Listener
) -> Tree: ...
def distances(
    keywords: dict[str, object], listener: Listener
) -> tuple[
    list[str], list[str], list[tuple[str, int | None, NDArray[np.float64], Tree | None]]
]: ...
def pairs(
    keywords: dict[str, object], listener: Listener
) -> tuple[list[str], list[str], NDArray[np.uint32], NDArray[np.float64]]: ...
def qc(
    keywords: dict[str, object], listener: Listener
) -> list[tuple[str, int, int, int, float, str, float, str]]: ...
def variants(
    keywords: dict[str, object], listener: Listener
) -> tuple[
    list[tuple[str, str | None, str]], str, list[tuple[str, int]] | None, list[int]
]: ...
def derep(
    keywords: dict[str, object], listener: Listener
) -> list[tuple[str, int, str, float, float]]: ...
def stats(
    keywords: dict[str, object], listener: Listener
) -> list[tuple[str, int, int, int, int, int, int]]: ...
def profile(
    keywords: dict[str, object], listener: Listener
) -> tuple[
    list[int], list[tuple[str, int, int, int, int, float, float, list[int]]]
]: ...
