"""Results that have a row for each sample or pair."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ._samples import Path

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray


class Table(dict[str, "NDArray[Any]"]):
    """A NumPy array for each column of the command's TSV, by its title."""

    def to_pandas(self) -> pd.DataFrame:
        """The same columns as a data frame."""
        import pandas as pd

        return pd.DataFrame(self)

    def write(self, path: Path) -> None:
        """Write it as a TSV."""
        with open(path, "w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t", lineterminator="\n")
            writer.writerow(self)
            writer.writerows(zip(*self.values(), strict=True))


class Ordination(Table):
    """The columns `sample`, `PC1`, `PC2` and so on, and what each axis explains."""

    eigenvalues: NDArray[Any]
    shares: NDArray[Any]
    """Each eigenvalue over the sum of the positive ones."""


def table_of(titles: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    import numpy as np

    def array(cells: Sequence[object]) -> NDArray[Any]:
        # NumPy's own strings would each take the room of the longest.
        return np.array(cells, object if isinstance(cells[0], str) else None)

    return Table(zip(titles, map(array, zip(*rows, strict=True)), strict=True))
