"""Genomes compared by their proteins."""

import random
from pathlib import Path

import pytest
from conftest import command

import bwtdist

# These put stops in a gene's other five frames. TGA is one of tryptophan's only in some codes.
CODONS = {
    "A": ["GCT", "GCC"],
    "I": ["ATT", "ATA"],
    "K": ["AAA", "AAG"],
    "L": ["TTA", "CTA"],
    "S": ["TCA", "AGT"],
    "W": ["TGG", "TGA"],
    "Y": ["TAT", "TAC"],
}


def test_a_genome_equals_its_proteome(tmp_path: Path) -> None:
    rng = random.Random(1)
    protein = "".join(rng.choices(list(CODONS), k=400))
    gene = "".join(rng.choice(CODONS[residue]) for residue in protein)
    (tmp_path / "genome.fa").write_text(f">g\nTAA{gene}TAA\n")
    (tmp_path / "proteome.faa").write_text(f">p\n{protein}\n")
    matrix = bwtdist.distances(tmp_path, translate=True, genetic_code=4)
    assert (matrix.measure, matrix["genome", "proteome"]) == ("aaf", 0)
    flags = ["--translate", "--genetic-code", "4", "-f", "pairs"]
    assert command("dist", tmp_path, *flags).split()[2] == f"aaf.k{matrix.k}"
    with pytest.raises(ValueError, match="translate"):
        bwtdist.distances(tmp_path, genetic_code=4)
