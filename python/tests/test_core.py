"""The core, its variants and the table of samples."""

import random
from pathlib import Path

import pytest

import bwtdist

ROOT = "".join(random.Random(1).choices("ACGT", k=20_000))


def changed(*places: int) -> str:
    letters = list(ROOT)
    for place in places:
        letters[place] = "CGTA"["ACGT".index(ROOT[place])]
    return "".join(letters)


SAMPLES = {"a": ROOT, "b": changed(999, 19_000), "c": changed(999, 5000)[:18_000]}


def test_the_variants_give_the_distances_on_the_core(tmp_path: Path) -> None:
    found = bwtdist.variants(SAMPLES, reference="a", fasta=tmp_path / "core.fa")
    assert found.sites == [("1", 1000), ("1", 5001)]
    assert found.alignment["a"] == ROOT[999] + ROOT[5000]
    assert sum(found.constant_sites) == 17_800 - 2
    core = bwtdist.distances(SAMPLES, "snps", core=True)
    columns = bwtdist.distances(tmp_path / "core.fa", "snps", alignment=True)
    assert core.condensed().tolist() == columns.condensed().tolist() == [1, 2, 1]
    assert bwtdist.distances(SAMPLES, "snps", core=0.6, reference="a")["a", "b"] == 2


def test_a_failed_assembly_is_flagged() -> None:
    with pytest.warns(bwtdist.BwtdistWarning) as caught:
        rows = bwtdist.qc({**SAMPLES, "cut": ROOT[:2000]}, core=True)
    assert any("cut (incomplete)" in str(warning.message) for warning in caught)
    assert rows["flags"].tolist() == ["", "", "", "incomplete"]
    assert rows["nearest"].tolist() == ["b", "a", "b", ""]
