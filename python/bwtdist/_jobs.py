"""The functions that read samples."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, overload

from . import _native
from ._events import Listener
from ._matrix import Matrices, Matrix
from ._samples import Path, Samples, sources
from ._table import Table, table_of
from ._variants import Variants

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._options import MatrixOptions, MeasureOptions, SampleOptions

Lengths = int | str | Iterable[int] | None
# A plain `str` is a sequence of `str` too, which would hide the difference from a type checker.
SeveralMeasures = list[str] | tuple[str, ...]


def _call(
    samples: Samples | None, options: Mapping[str, Any], **more: object
) -> tuple[dict[str, object], Listener]:
    """The arguments of a native function."""
    keywords = {**options, **more, "samples": sources("samples", samples)}
    if "query" in options:
        keywords["query"] = sources("query", options["query"])
    keywords.pop("progress", None)
    return keywords, Listener(options.get("progress"))


def _measures(
    measure: str | Iterable[str] | None, options: MeasureOptions
) -> list[str]:
    if measure is None:
        return ["aaf" if options.get("translate") else "mash"]
    return measure.split(",") if isinstance(measure, str) else list(measure)


@overload
def distances(
    samples: Samples | None = None,
    measure: str | None = None,
    k: int | None = None,
    **options: Unpack[MatrixOptions],
) -> Matrix: ...
@overload
def distances(
    samples: Samples | None = None,
    measure: SeveralMeasures = ...,
    k: Lengths = None,
    **options: Unpack[MatrixOptions],
) -> Matrices: ...
@overload
def distances(
    samples: Samples | None = None,
    measure: str | None = None,
    k: Iterable[int] = ...,
    **options: Unpack[MatrixOptions],
) -> Matrices: ...
@overload
def distances(
    samples: Samples | None = None,
    measure: str | None = None,
    k: str = ...,
    **options: Unpack[MatrixOptions],
) -> Any: ...
def distances(
    samples: Samples | None = None,
    measure: str | SeveralMeasures | None = None,
    k: Lengths = None,
    **options: Unpack[MatrixOptions],
) -> Matrix | Matrices:
    """Compare all samples with all, as `bwtdist dist` does.

    `samples` is a path, several paths, or a mapping from each name to a sequence or a list of them.
    Without it, the samples are those of `work_dir`. `measure` is one or more of `MEASURES`, and `k`
    one or more word lengths, which by default suit the samples. A list of either gives `Matrices`.
    The default measure is `mash`, or `aaf` with `translate`.

    The options are the flags of `dist`, with `_` for `-`:

    - Samples: `list`, `sheet`, `per_record`, `full_header`, `recursive`, `pool`, `skip_empty`,
      `trim`, `max_reads`, `translate`, `genetic_code`, `alphabet`, `strand`. With `query`, the
      rows are those samples and the columns the others.
    - Measures: `p`, `min_count`, `max_count`, `relative`, `weight`, `rare`, `letter_probs`,
      `clonal`, `core`, `reference`, `mask`, `alignment`, `min_aligned`, `similarity`.
    - Trees and reports: `tree_method`, `support`, `seed`, `replicates`, `report`, `metadata`, `qc`.
    - Running: `work_dir`, `threads`, `memory`, `engine`, `progress`.
    """
    rows, columns, found = _native.distances(
        *_call(samples, options, measure=_measures(measure, options), k=k)
    )
    matrices = [
        Matrix(
            names=rows,
            columns=columns,
            values=values.reshape(len(rows), len(columns)),
            measure=name,
            k=length,
            similarity=bool(options.get("similarity")),
            has_queries=options.get("query") is not None,
            _tree=tree,
        )
        for name, length, values, tree in found
    ]
    listed = any(
        isinstance(x, Iterable) and not isinstance(x, str) for x in (measure, k)
    )
    return Matrices(matrices) if listed or len(matrices) > 1 else matrices[0]


def pairs(
    samples: Samples | None = None,
    measure: str | SeveralMeasures | None = None,
    k: Lengths = None,
    *,
    max_distance: float | None = None,
    **options: Unpack[MeasureOptions],
) -> Table:
    """A row for each pair, as `bwtdist dist -f pairs` gives: `a`, `b`, and each measure at each k.

    `max_distance` leaves out the pairs whose first value is larger, so that no matrix is held.
    The other arguments are those of `distances`.
    """
    import numpy as np

    names, labels, positions, values = _native.pairs(
        *_call(
            samples,
            options,
            measure=_measures(measure, options),
            k=k,
            max_distance=max_distance,
        )
    )
    a, b = np.array(names, object)[positions].reshape(-1, 2).T
    columns = values.reshape(-1, len(labels)).T
    return Table(zip(["a", "b", *labels], [a, b, *columns], strict=True))


def qc(
    samples: Samples | None = None,
    measure: str = "snps",
    k: int | None = None,
    **options: Unpack[MeasureOptions],
) -> Table:
    """A row for each sample, as `bwtdist dist --qc` gives. The arguments are those of `distances`.

    The columns are `sample`, `letters`, `fragments`, `n50`, `aligned`, `nearest`, `distance` and
    `flags`, which is empty for a sound sample. A number that a sample lacks is NaN.
    """
    rows = _native.qc(*_call(samples, options, measure=[measure], k=k))
    sizes = ["sample", "letters", "fragments", "n50"]
    return table_of([*sizes, "aligned", "nearest", "distance", "flags"], rows)


def variants(
    samples: Samples | None = None,
    *,
    core: float = 1.0,
    reference: str | None = None,
    mask: Path | None = None,
    clonal: bool = False,
    fasta: Path | None = None,
    vcf: Path | None = None,
    left_out: Path | None = None,
    **options: Unpack[SampleOptions],
) -> Variants:
    """The variable sites that a share `core` of the samples have, as `bwtdist variants` gives.

    `fasta` and `vcf` are files to write them to, and `left_out` a BED file for the other stretches.
    """
    choice = {"core": core, "reference": reference, "mask": mask, "clonal": clonal}
    files = {"fasta": fasta, "vcf": vcf, "left_out": left_out}
    rows, chosen, sites, constant = _native.variants(
        *_call(samples, options, **choice, **files)
    )
    return Variants(
        alignment={name: letters for name, letters, _ in rows if letters is not None},
        sites=sites,
        reference=chosen,
        constant_sites=tuple(constant),
        flags={name: flags.split(",") for name, _, flags in rows if flags},
    )


def derep(
    samples: Samples | None = None,
    *,
    ani: float = 0.95,
    min_aligned: float = 0.5,
    aligned_of: Literal["smaller", "both"] = "smaller",
    quality: Path | None = None,
    min_completeness: float | None = None,
    max_contamination: float | None = None,
    keep_unbinned: bool = False,
    representatives: Path | None = None,
    **options: Unpack[SampleOptions],
) -> Table:
    """Pick a representative for each group of close genomes, as `bwtdist derep` does.

    Each sample is within `ani` and `min_aligned` of its own. `quality` is a table from CheckM,
    CheckM2 or CheckV, whose cut-offs are in percent, and `representatives` a folder for the chosen
    genomes. The columns are `sample`, `cluster`, `representative`, `ani` and `aligned`.
    """
    rule = {
        "ani": ani,
        "min_aligned": min_aligned,
        "aligned_of": aligned_of,
        "quality": quality,
        "min_completeness": min_completeness,
        "max_contamination": max_contamination,
        "keep_unbinned": keep_unbinned,
    }
    rows = _native.derep(
        *_call(samples, options, **rule, representatives=representatives)
    )
    return table_of(["sample", "cluster", "representative", "ani", "aligned"], rows)


def profile(
    samples: Samples | None = None,
    k: Lengths = None,
    *,
    counts: tuple[int, int] | str | None = None,
    **options: Unpack[SampleOptions],
) -> Table:
    """A row for each sample and k, as `bwtdist profile` gives.

    The columns are `sample`, `k`, `kmers`, `distinct`, `repeated`, `entropy` and `kl`, which is NaN
    where it has no value. `counts=(1, 10)` adds the spectrum, as `f1` to `f10`.
    """
    spectrum, rows = _native.profile(*_call(samples, options, k=k, counts=counts))
    titles = ["sample", "k", "kmers", "distinct", "repeated", "entropy", "kl"]
    titles += [f"f{count}" for count in spectrum]
    return table_of(titles, [(*row[:-1], *row[-1]) for row in rows])


def samples(samples: Samples | None = None, **options: Unpack[SampleOptions]) -> Table:
    """The sheet that the arguments come to, as `bwtdist samples` gives: `sample` and `file`."""
    return table_of(["sample", "file"], _native.samples(*_call(samples, options)))


def stats(samples: Samples | None = None, **options: Unpack[SampleOptions]) -> Table:
    """A row for each sample, as `bwtdist stats` gives: its size and complexity over all lengths."""
    sizes = ["sample", "letters", "fragments"]
    complexity = ["substrings", "maws", "maximal_repeats", "longest_repeat"]
    return table_of(sizes + complexity, _native.stats(*_call(samples, options)))
