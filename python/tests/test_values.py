"""Python's results are those of the command."""

import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import skbio
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from conftest import command

import bwtdist


def printed(table: bwtdist.Table) -> str:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return "NA" if np.isnan(value) else f"{value:z.10f}"
        return str(value)

    rows = [list(table), *zip(*table.values(), strict=True)]
    return "".join("\t".join(map(cell, row)) + "\n" for row in rows)


def as_tsv(matrix: bwtdist.Matrix) -> str:
    columns = dict(zip(matrix.columns, matrix.values.T, strict=True))
    return printed(bwtdist.Table({"": np.array(matrix.names), **columns}))


@pytest.mark.filterwarnings("ignore:--min-count")
@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({}, ""),
        ({"measure": "minkowski", "k": 4, "p": 2.5}, "-m minkowski -k 4 -p 2.5"),
        (
            {
                "measure": "bray-curtis",
                "k": 5,
                "min_count": 3,
                "max_count": 12,
                "relative": True,
            },
            "-m bray-curtis -k 5 --min-count 3 --max-count 12 --relative",
        ),
        (
            {
                "k": 9,
                "min_count": "auto",
                "strand": "forward",
                "engine": "pair",
                "memory": "1G",
            },
            "-k 9 --min-count auto --strand forward",
        ),
        (
            {
                "measure": "maw-cosine",
                "weight": "decay:0.5",
                "rare": (1, 2),
                "threads": 1,
            },
            "-m maw-cosine --weight decay:0.5 --rare 1:2",
        ),
        (
            {
                "measure": "d2s",
                "k": 3,
                "letter_probs": {"A": 0.3, "C": 0.2, "G": 0.2, "T": 0.3},
            },
            "-m d2s -k 3 --letter-probs A=0.3,C=0.2,G=0.2,T=0.3",
        ),
        (
            {"measure": "ani", "similarity": True, "clonal": True, "min_aligned": 0.5},
            "-m ani --similarity --clonal --min-aligned 0.5",
        ),
    ],
)
def test_each_option_is_its_flag(
    folder: Path, keywords: dict[str, Any], flags: str
) -> None:
    expected = command("dist", folder, "-f", "tsv", *flags.split())
    assert as_tsv(bwtdist.distances(folder, **keywords)) == expected


def test_every_way_to_give_samples(folder: Path, genomes: dict[str, str]) -> None:
    expected, paths = as_tsv(bwtdist.distances(folder)), sorted(folder.iterdir())
    one_file, listing, sheet = (
        folder.parent / name for name in ("all.fa", "list", "sheet.csv")
    )
    one_file.write_text("".join(path.read_text() for path in paths))
    listing.write_text("\n".join(map(str, paths)))
    sheet.write_text("".join(f"{path.stem},{path}\n" for path in paths))
    kinds: list[Any] = [
        str,
        str.encode,
        Seq,
        skbio.DNA,
        lambda text: [SeqRecord(Seq(text))],
    ]
    for matrix in (
        bwtdist.distances(map(str, paths)),
        bwtdist.distances(one_file, per_record=True),
        bwtdist.distances(list=listing),
        bwtdist.distances(sheet=[sheet]),
        *(
            bwtdist.distances({name: kind(s) for name, s in genomes.items()})
            for kind in kinds
        ),
    ):
        assert as_tsv(matrix) == expected


def test_records_do_not_run_together() -> None:
    samples: dict[str, Any] = {"whole": "ACGTAC", "cut": ["ACG", "TAC"]}
    assert (
        bwtdist.distances(samples, "jaccard", 3, strand="forward")["whole", "cut"]
        == 0.5
    )


def test_several_measures_or_k_give_a_mapping(folder: Path) -> None:
    matrices = bwtdist.distances(folder, ["jaccard", "substring"], range(9, 11))
    assert list(matrices) == ["jaccard.k9", "jaccard.k10", "substring"]
    assert matrices["jaccard", 10] is matrices[10] is matrices["jaccard.k10"]
    assert np.array_equal(matrices[10], bwtdist.distances(folder, "jaccard", 10))
    assert "jaccard" not in matrices
    assert list(bwtdist.distances(folder, k=[9])) == ["mash.k9"]
    assert list(bwtdist.distances(folder, k="9-10,12")) == [
        "mash.k9",
        "mash.k10",
        "mash.k12",
    ]
    copy = pickle.loads(pickle.dumps(matrices))
    assert as_tsv(copy["substring"]) == as_tsv(matrices["substring"])


def test_a_work_directory_serves_the_command_and_queries(
    genomes: dict[str, str], folder: Path
) -> None:
    work, query = folder.parent / "work", folder / "b5.fa"
    known = {name: sequence for name, sequence in genomes.items() if name != "b5"}
    matrix = bwtdist.distances(known, k=11, work_dir=work)
    assert as_tsv(matrix) == command("merge", "-w", work, "-k", 11, "-f", "tsv")
    row = bwtdist.distances(k=11, work_dir=work, query=query)
    assert as_tsv(row) == command(
        "dist", "-w", work, "-k", 11, "--query", query, "-f", "tsv"
    )
    assert np.array_equal(row.values, bwtdist.distances(folder, k=11).values[-1:, :-1])


def test_trees(folder: Path) -> None:
    matrix, file = bwtdist.distances(folder), folder.parent / "m.phy"
    command("dist", folder, "-o", file)
    assert matrix.tree() == command("tree", file)
    assert matrix.tree(midpoint=True) == command("tree", file, "--midpoint")
    expected = command(
        "tree", file, "--method", "bme", "--outgroup", "b2", "--precision", 4
    )
    assert matrix.tree("bme", outgroup="b2", precision=4) == expected


@pytest.mark.parametrize("measure", ["mash", "jc69"])
def test_support(folder: Path, measure: str) -> None:
    tree, theirs, ours, report = (
        folder.parent / name for name in ("tree", "c", "py", "r.html")
    )
    flags = ["--support", 20, "--seed", 7, "--tree-method", "bme", "--outgroup", "a0"]
    command(
        "dist", folder, "-m", measure, "--tree", tree, "--replicates", theirs, *flags
    )
    matrix = bwtdist.distances(
        folder,
        measure,
        support=20,
        seed=7,
        tree_method="bme",
        replicates=ours,
        report=report,
    )
    assert matrix.tree(outgroup="a0") == tree.read_text() and ")100:" in matrix.tree()
    assert ours.read_text() == theirs.read_text()
    assert "Balanced minimum evolution" in report.read_text()


def test_tables(folder: Path) -> None:
    close = bwtdist.pairs(folder, ["ani", "snps"], max_distance=0.03)
    flags = ["-m", "ani,snps", "-f", "pairs", "--max-distance", 0.03]
    assert printed(close) == command("dist", folder, *flags)
    assert bwtdist.pairs(folder, max_distance=0).to_pandas().shape == (0, 3)
    assert printed(bwtdist.stats(folder)) == command("stats", folder)
    assert printed(bwtdist.profile(folder)) == command("profile", folder)
    spectrum = bwtdist.profile(folder, [5, 7], counts=(1, 4))
    assert printed(spectrum) == command(
        "profile", folder, "-k", "5,7", "--counts", "1-4"
    )


def test_derep(folder: Path) -> None:
    chosen = folder.parent / "chosen"
    clusters = bwtdist.derep(folder, ani=0.96, representatives=chosen)
    assert list(clusters["representative"]) == ["a0"] * 6 + ["b0"] * 6
    assert sorted(path.stem for path in chosen.iterdir()) == ["a0", "b0"]
    assert printed(clusters) == command("derep", folder, "--ani", 0.96)


def test_an_array_is_copied_only_as_numpy_asks() -> None:
    matrix = bwtdist.distances({"a": "ACGTAC", "b": "ACGTTT"}, "jaccard", k=2)
    assert np.asarray(matrix, copy=False) is matrix.values
    assert not np.shares_memory(np.array(matrix, copy=True), matrix.values)
    assert np.asarray(matrix, np.float32).dtype == np.float32
    with pytest.raises(ValueError, match="without a copy"):
        np.asarray(matrix, np.float32, copy=False)
