"""Exact, alignment-free distances between DNA or protein samples.

>>> import bwtdist
>>> matrix = bwtdist.distances({"a": "ACGTAC", "b": "ACGTTT"}, "jaccard", k=2, strand="forward")
>>> matrix.names, float(matrix.values[0, 1])
(['a', 'b'], 0.4)
"""

from ._errors import BwtdistWarning, DataError, Error, UsageError
from ._jobs import derep, distances, pairs, profile, qc, samples, stats, variants
from ._matrix import Matrices, Matrix
from ._native import MEASURES, __version__
from ._table import Ordination, Table
from ._variants import Variants

__all__ = [
    "MEASURES",
    "BwtdistWarning",
    "DataError",
    "Error",
    "Matrices",
    "Matrix",
    "Ordination",
    "Table",
    "UsageError",
    "Variants",
    "__version__",
    "derep",
    "distances",
    "pairs",
    "profile",
    "qc",
    "samples",
    "stats",
    "variants",
]
