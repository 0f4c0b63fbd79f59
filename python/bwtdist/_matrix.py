"""The matrices that `distances` returns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._errors import UsageError
from ._events import Listener
from ._groups import Groups, group_keywords
from ._samples import Path
from ._table import Ordination, Table, table_of

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import skbio
    from numpy.typing import DTypeLike, NDArray

TreeMethod = Literal["nj", "bme", "upgma", "mst"]


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    """One measure, at one k, for every pair of some samples. NumPy takes it as an array."""

    names: list[str]
    """The samples of the rows: all of them, or the queries."""
    columns: list[str]
    """The samples of the columns: all of them, or those that are not queries."""
    values: NDArray[np.float64]
    measure: str
    k: int | None
    """The word length, if the measure has one."""
    similarity: bool = False
    """Whether the values are similarities, and not distances."""
    has_queries: bool = False
    _tree: _native.Tree | None = None

    @property
    def label(self) -> str:
        """The name that the command gives this matrix, such as `jaccard.k21`."""
        return self.measure if self.k is None else f"{self.measure}.k{self.k}"

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.names), len(self.columns)

    def __repr__(self) -> str:
        kind = "similarities" if self.similarity else "distances"
        return f"<bwtdist.Matrix of {len(self.names)} x {len(self.columns)} {self.label} {kind}>"

    def __len__(self) -> int:
        return len(self.names)

    def __array__(
        self, dtype: DTypeLike | None = None, copy: bool | None = None
    ) -> NDArray[Any]:
        converted = self.values.astype(
            self.values.dtype if dtype is None else dtype, copy=bool(copy)
        )
        if copy is False and converted is not self.values:
            raise ValueError(f"the values cannot be had as {dtype} without a copy")
        return converted

    def __getitem__(self, key: Any) -> Any:
        """The value of a pair of names, as in `matrix["a", "b"]`, or else what NumPy gives."""
        match key:
            case (str(row), str(column)):
                if row not in self.names or column not in self.columns:
                    raise KeyError(key)
                return float(
                    self.values[self.names.index(row), self.columns.index(column)]
                )
        return self.values[key]

    def condensed(self) -> NDArray[np.float64]:
        """The cells above the diagonal, row by row, as SciPy's `linkage` takes them."""
        import numpy as np

        self._need_distances("a condensed matrix")
        return np.concatenate([row[i + 1 :] for i, row in enumerate(self.values)])

    def to_pandas(self) -> pd.DataFrame:
        """A data frame whose rows and columns have the samples' names."""
        import pandas as pd

        return pd.DataFrame(self.values, index=self.names, columns=self.columns)

    def to_skbio(self) -> skbio.DistanceMatrix:
        """A distance matrix for scikit-bio's PCoA, PERMANOVA and Mantel tests."""
        self._need_distances("a scikit-bio matrix")
        import skbio

        return skbio.DistanceMatrix(self.values, self.names)

    def tree(
        self,
        method: TreeMethod | None = None,
        *,
        outgroup: str | Sequence[str] = (),
        midpoint: bool = False,
        bare_names: bool = False,
        precision: int = 10,
    ) -> str:
        """The tree as Newick, with the options of `bwtdist tree`.

        If `distances` was given `tree_method` or `support`, this is the tree of that call.
        Otherwise the default is neighbour joining.
        """
        self._need_distances("a tree")
        outgroup = [outgroup] if isinstance(outgroup, str) else list(outgroup)
        if outgroup and midpoint:
            raise UsageError("give an outgroup or midpoint=True, not both")
        tree, listener = self._tree, Listener(False)
        if tree is None:
            cells = self._cells("a tree")
            tree = _native.tree(cells, method or "nj", precision, listener)
        elif method not in (None, tree.method):
            raise UsageError(
                f"distances() has made the {tree.method} tree; "
                f"give it tree_method={method!r} for another"
            )
        return tree.newick(outgroup, midpoint, bare_names, precision, listener)

    def cluster(
        self,
        threshold: float | Iterable[float] | None = None,
        *,
        clusters: int | None = None,
        linkage: Literal["single", "average", "complete"] = "average",
        previous: Path | None = None,
    ) -> Table:
        """Each sample's cluster, as `bwtdist cluster` gives. The names of clusters are text.

        Several thresholds give a column each. `previous` is an earlier table, from the command or
        from `Table.write`, whose names the clusters keep.
        """
        import numpy as np

        if threshold is not None:
            threshold = threshold if isinstance(threshold, Iterable) else [threshold]
            threshold = list(threshold)
        cut = {"threshold": threshold, "clusters": clusters}
        keywords: dict[str, object] = {**cut, "linkage": linkage, "previous": previous}
        columns = _native.cluster(self._cells("clustering"), keywords, Listener(False))
        return Table((title, np.array(cells, object)) for title, cells in columns)

    def pcoa(self, axes: int = 3) -> Ordination:
        """The principal coordinates, as `bwtdist pcoa` gives."""
        import numpy as np

        found = _native.pcoa(self._cells("an ordination"), axes, Listener(False))
        eigenvalues, shares, places = map(np.array, zip(*found, strict=True))
        table = Ordination(sample=np.array(self.names, object))
        table.update((f"PC{number}", axis) for number, axis in enumerate(places, 1))
        table.eigenvalues, table.shares = eigenvalues, shares
        return table

    def permanova(
        self, metadata: Groups | pd.DataFrame, *, permutations: int = 999, seed: int = 1
    ) -> Table:
        """A test of each column of groups, as `bwtdist permanova` gives.

        `metadata` is one or more files, a data frame whose index has the samples, or a mapping from
        titles to columns. A column maps samples to groups, or lists them in the order of `names`.
        """
        keywords = group_keywords(metadata, self.names)
        keywords.update(permutations=permutations, seed=seed)
        rows = _native.permanova(self._cells("PERMANOVA"), keywords, Listener(False))
        return table_of(["column", "samples", "groups", "F", "R2", "p"], rows)

    def _cells(self, what: str) -> tuple[list[str], bytes]:
        """The names, and the cells below the diagonal."""
        import numpy as np

        self._need_distances(what)
        rows = [row[:i] for i, row in enumerate(self.values)]
        return self.names, np.concatenate(rows, dtype=np.float64).tobytes()

    def _need_distances(self, what: str) -> None:
        if self.has_queries:
            raise UsageError(f"{what} needs every pair; leave out query")
        if self.similarity:
            raise UsageError(f"{what} needs distances; leave out similarity=True")


Key = str | int | tuple[str, int | None]


class Matrices(Mapping[Key, Matrix]):
    """The matrices of one job, by label, such as `jaccard.k21` or `substring`.

    The key may also be `("jaccard", 21)`, or a measure or a k that just one matrix has.
    """

    def __init__(self, matrices: Iterable[Matrix]) -> None:
        self._by_label = {matrix.label: matrix for matrix in matrices}

    def __getitem__(self, key: Key) -> Matrix:
        if isinstance(key, str) and key in self._by_label:
            return self._by_label[key]
        found = [
            matrix
            for matrix in self._by_label.values()
            if key is not None
            and key in (matrix.measure, matrix.k, (matrix.measure, matrix.k))
        ]
        if len(found) != 1:
            raise KeyError(f"{key!r} is not just one of {', '.join(self._by_label)}")
        return found[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_label)

    def __len__(self) -> int:
        return len(self._by_label)

    def __repr__(self) -> str:
        return f"<bwtdist.Matrices {', '.join(self._by_label)}>"
