"""What is raised, and what is warned of."""

from pathlib import Path
from typing import Any

import pytest
from conftest import attempt

import bwtdist


def test_errors_have_the_messages_of_the_command(folder: Path) -> None:
    bad = folder.parent / "bad.fq"
    bad.write_text("@r\nACGT\n+\nII\n")
    for path, kind in (
        (bad, bwtdist.DataError),
        (folder / "absent.fa", FileNotFoundError),
    ):
        with pytest.raises(kind) as raised:
            bwtdist.distances([folder, path])
        assert f"error: {raised.value}\n" in attempt("dist", folder, path).stderr


@pytest.mark.parametrize(
    ("keywords", "kind", "words"),
    [
        ({"measure": "jacard"}, ValueError, "jaccard"),
        ({"measure": []}, ValueError, "no measure"),
        ({"measure": "substring", "k": 5}, ValueError, "applies to none"),
        ({"k": 0}, ValueError, "at least 1"),
        ({"k": -3}, ValueError, "k: -3 is out of range"),
        ({"k": range(1, 10**12)}, ValueError, "1 to 10000 values"),
        ({"k": 2.5}, TypeError, "k cannot be 2.5"),
        ({"min_count": -1}, ValueError, "min_count: -1 is out of range"),
        ({"threads": 0}, ValueError, "threads"),
        ({"memory": "1M"}, ValueError, "it needs `memory="),
        ({"strand": "reverse"}, ValueError, "'both', 'forward'"),
        ({"seed": 3}, ValueError, "need support"),
        ({"measure": "acs", "support": 10}, ValueError, "support"),
        ({"query": []}, ValueError, "query is empty"),
        ({"query": {"x": "genomes/x.fa"}}, ValueError, "is a file"),
        ({"query": {"x": ">x\nACGT"}}, ValueError, "no FASTA header"),
        ({"query": {"x": 5}}, TypeError, "sample x"),
        ({"mincount": 2}, TypeError, "unexpected keyword argument 'mincount'"),
    ],
)
def test_bad_options(
    folder: Path, keywords: dict[str, Any], kind: type[Exception], words: str
) -> None:
    with pytest.raises(kind, match=words):
        bwtdist.distances(folder, **keywords)


def test_an_output_never_replaces_an_input(folder: Path) -> None:
    with pytest.raises(bwtdist.UsageError, match="choose another name"):
        bwtdist.distances(folder, report=folder / "a0.fa")


def test_only_the_distances_of_all_pairs_give_trees(folder: Path) -> None:
    similarities = bwtdist.distances(folder, similarity=True)
    for matrix in (similarities, bwtdist.distances(folder, query=folder)):
        for method in (matrix.tree, matrix.condensed, matrix.to_skbio):
            with pytest.raises(bwtdist.UsageError, match="leave out"):
                method()


def test_a_warning_points_at_the_caller(folder: Path) -> None:
    (folder / "empty.fa").touch()
    with pytest.warns(bwtdist.BwtdistWarning, match="empty") as caught:
        matrix = bwtdist.distances(folder, skip_empty=True)
    assert caught[0].filename == __file__ and "empty" not in matrix.names
