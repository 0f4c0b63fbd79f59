from collections.abc import Sequence
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from ._events import Listener

__all__ = [
    "MEASURES",
    "Tree",
    "__version__",
    "cluster",
    "derep",
    "distances",
    "main",
    "pairs",
    "pcoa",
    "permanova",
    "profile",
    "qc",
    "samples",
    "stats",
    "tree",
    "variants",
]

_Cells: TypeAlias = tuple[list[str], bytes]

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
def tree(cells: _Cells, method: str, precision: int, listener: Listener) -> Tree: ...
def cluster(
    cells: _Cells, keywords: dict[str, object], listener: Listener
) -> list[tuple[str, list[str]]]: ...
def pcoa(
    cells: _Cells, axes: int, listener: Listener
) -> list[tuple[float, float, list[float]]]: ...
def permanova(
    cells: _Cells, keywords: dict[str, object], listener: Listener
) -> list[tuple[str, int, int, float, float, float]]: ...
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
def samples(
    keywords: dict[str, object], listener: Listener
) -> list[tuple[str, str]]: ...
def stats(
    keywords: dict[str, object], listener: Listener
) -> list[tuple[str, int, int, int, int, int, int]]: ...
def profile(
    keywords: dict[str, object], listener: Listener
) -> tuple[
    list[int], list[tuple[str, int, int, int, int, float, float, list[int]]]
]: ...
