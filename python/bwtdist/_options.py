"""The keywords of each function. They are the command's flags, with `_` for `-`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from ._events import Progress
from ._matrix import TreeMethod
from ._samples import Path, Samples


class SampleOptions(TypedDict, total=False):
    list: Path | Sequence[Path] | None
    sheet: Path | Sequence[Path] | None
    per_record: bool
    full_header: bool
    recursive: bool
    pool: Literal["mates", "folder"] | None
    skip_empty: bool
    trim: bool
    max_reads: int | Literal["min"] | None
    seed: int | None
    translate: bool
    genetic_code: int | None
    alphabet: Literal["auto", "dna", "protein"]
    strand: Literal["both", "forward"] | None
    work_dir: Path | None
    threads: int | None
    memory: int | str | None
    progress: bool | Progress | None


class MeasureOptions(SampleOptions, total=False):
    query: Samples | None
    p: float | None
    min_count: int | Literal["auto"] | None
    max_count: int | None
    relative: bool
    weight: str | None
    rare: tuple[int, int] | str | None
    letter_probs: Mapping[str, float] | str | None
    clonal: bool
    core: bool | float | None
    reference: str | None
    mask: Path | None
    alignment: bool
    min_aligned: float | None
    similarity: bool
    engine: Literal["auto", "pair", "cohort"]


class MatrixOptions(MeasureOptions, total=False):
    tree_method: TreeMethod | None
    support: int | None
    replicates: Path | None
    report: Path | None
    metadata: Path | Sequence[Path] | None
    qc: Path | None
