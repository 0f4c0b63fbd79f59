"""The options for read sets give the values of their flags."""

import random
from pathlib import Path
from typing import Any

import pytest
from conftest import command

import bwtdist

ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC"


@pytest.mark.filterwarnings("ignore")
def test_reads_are_trimmed_and_drawn(genomes: dict[str, str], tmp_path: Path) -> None:
    rng = random.Random(1)
    for name, count in (("a0", 300), ("b0", 500)):
        starts = rng.choices(range(4900), k=count)
        reads = [genomes[name][start : start + 70] + ADAPTER for start in starts]
        records = (
            f"@{i}\n{read}\n+\n{'I' * len(read)}\n" for i, read in enumerate(reads)
        )
        (tmp_path / f"{name}.fq").write_text("".join(records))
    cases: list[tuple[dict[str, Any], str]] = [
        ({}, ""),
        ({"trim": True}, "--trim"),
        ({"max_reads": "min"}, "--max-reads min"),
        ({"max_reads": 100}, "--max-reads 100"),
        ({"max_reads": 100, "seed": 2}, "--max-reads 100 --seed 2"),
    ]
    values = set()
    for keywords, flags in cases:
        value = bwtdist.distances(tmp_path, "jaccard", 11, **keywords)["a0", "b0"]
        job = ["-m", "jaccard", "-k", "11", "-f", "pairs", *flags.split()]
        assert command("dist", tmp_path, *job).split()[-1] == f"{value:.10f}"
        values.add(value)
    assert len(values) == len(cases)
    with pytest.raises(bwtdist.UsageError, match="seed"):
        bwtdist.distances(tmp_path, seed=2)


def test_the_table_of_samples_is_written(folder: Path, tmp_path: Path) -> None:
    bwtdist.distances(folder, "ani", qc=tmp_path / "ours.tsv")
    command("dist", folder, "-m", "ani", "--qc", tmp_path / "theirs.tsv")
    assert (tmp_path / "ours.tsv").read_text() == (tmp_path / "theirs.tsv").read_text()
