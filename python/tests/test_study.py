"""Clusters, ordinations and tests of groups, beside the command and scikit-bio."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skbio
from conftest import command
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

import bwtdist


def scattered(count: int, metric: str) -> bwtdist.Matrix:
    rng = np.random.default_rng(count)
    points = rng.exponential(size=(count, 12))
    points[::3, 0] += 0.4
    names = [f"s{i}" for i in range(count)]
    values = squareform(pdist(points, metric)).round(10)
    return bwtdist.Matrix(names, names, values, metric, None)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("count", "axes"), [(20, 5), (400, 3)])
def test_the_coordinates_are_those_of_scikit_bio(count: int, axes: int) -> None:
    matrix = scattered(count, "braycurtis")
    ours, theirs = matrix.pcoa(axes), skbio.stats.ordination.pcoa(matrix.to_skbio())
    for axis in [f"PC{number + 1}" for number in range(axes)]:
        expected = theirs.samples[axis].to_numpy()
        sign = np.sign(ours[axis] @ expected)
        assert ours[axis] == pytest.approx(sign * expected, abs=1e-7)
    assert ours.eigenvalues == pytest.approx(theirs.eigvals[:axes].to_numpy())
    assert ours.shares == pytest.approx(theirs.proportion_explained[:axes].to_numpy())


def test_permanova_is_that_of_scikit_bio_and_of_the_command(tmp_path: Path) -> None:
    matrix = scattered(30, "braycurtis")
    groups = {"site": [i % 3 for i in range(30)], "sex": [i < 11 for i in range(30)]}
    ours = matrix.permanova(groups, permutations=9999)
    for row, column in enumerate(groups.values()):
        theirs = skbio.stats.distance.permanova(
            matrix.to_skbio(), column, permutations=9999, seed=1
        )
        assert ours["F"][row] == pytest.approx(theirs["test statistic"])
        assert ours["p"][row] == pytest.approx(theirs["p-value"], abs=0.025)

    frame = pd.DataFrame(groups, index=matrix.names)[::-1]
    frame.to_csv(tmp_path / "meta.csv")
    matrix.to_pandas().to_csv(tmp_path / "m.csv")
    options = ["--metadata", tmp_path / "meta.csv", "--permutations", 9999]
    rows = command("permanova", tmp_path / "m.csv", *options).splitlines()[1:]
    assert [float(row.split("\t")[-1]) for row in rows] == pytest.approx(ours["p"])
    for metadata in (frame, tmp_path / "meta.csv"):
        again = matrix.permanova(metadata, permutations=9999)
        assert again.to_pandas().equals(ours.to_pandas())


def test_groups_that_do_not_fit_are_refused_or_warned_of() -> None:
    matrix = scattered(5, "euclidean")
    with pytest.warns(bwtdist.BwtdistWarning, match="no group: s1"):
        found = matrix.permanova({"site": ["a", np.nan, "a", "None", "None"]})
    assert found["samples"].tolist() == [4]
    with pytest.raises(bwtdist.UsageError, match="groups for 2 samples"):
        matrix.permanova({"site": ["a", "b"]})
    with pytest.raises(bwtdist.UsageError, match="as its index"):
        matrix.permanova(pd.DataFrame({"site": list("aabbb")}))


def test_clusters_keep_their_names(genomes: dict[str, str], tmp_path: Path) -> None:
    first = bwtdist.distances({name: genomes[name] for name in ("b0", "b1")}, "ani")
    first.cluster([0.03, 0.5], linkage="single").write(tmp_path / "last.tsv")
    matrix = bwtdist.distances(genomes, "ani")
    table = matrix.cluster([0.03, 0.5], previous=tmp_path / "last.tsv")
    assert "".join(table["cluster_0.03"]) == "222222111111"
    assert set(table["change_0.5"]) == {"grew"}
    assert "".join(matrix.cluster(clusters=2)["cluster"]) == "111111222222"
    with pytest.raises(bwtdist.UsageError, match="give one of them"):
        matrix.cluster()


def test_the_spanning_tree_is_as_short_as_that_of_scipy() -> None:
    matrix = scattered(60, "euclidean")
    tree = skbio.TreeNode.read([matrix.tree("mst")])
    assert {tip.name for tip in tree.tips()} == set(matrix.names)
    shortest = minimum_spanning_tree(matrix.values).sum()
    assert tree.total_length() == pytest.approx(shortest)


def test_the_sheet_gives_the_same_samples(folder: Path, tmp_path: Path) -> None:
    sheet = bwtdist.samples(folder)
    assert (sheet["sample"][0], sheet["file"][0]) == ("a0", str(folder / "a0.fa"))
    sheet.write(tmp_path / "sheet.tsv")
    assert (tmp_path / "sheet.tsv").read_text() == command("samples", folder)


def test_derep_has_cut_offs_and_asks_both(
    genomes: dict[str, str], tmp_path: Path
) -> None:
    bins = {"whole": genomes["a0"], "part": genomes["a1"][:3000], "bad": genomes["b0"]}
    table = tmp_path / "q.csv"
    table.write_text("Name,Completeness,Contamination\nwhole,99,0\npart,60,0\nbad,9,0")
    with pytest.warns(bwtdist.BwtdistWarning, match="left out 1 sample .*: bad"):
        found = bwtdist.derep(bins, quality=table, min_completeness=50)
    assert found["representative"].tolist() == ["whole", "whole"]
    found = bwtdist.derep(bins, min_aligned=0.9, aligned_of="both")
    assert found["representative"].tolist() == list(bins)
    with pytest.raises(bwtdist.UsageError, match="need `quality`"):
        bwtdist.derep(bins, max_contamination=5)
