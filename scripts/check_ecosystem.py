#!/usr/bin/env python3
"""Load bwtdist's files, unchanged, in PHYLIP's neighbor, quicktree, scikit-bio and DendroPy.

Needs scikit-bio and DendroPy, with phylip and quicktree on PATH.
"""

import argparse
import itertools
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import dendropy
import skbio

EXAMPLE = Path(__file__).resolve().parent.parent / "docs" / "example"
SPECIES = ["chicken", "fugu", "human", "mouse", "orangutan"]
NAME_SETS = {
    "short": SPECIES,
    "long": [f"mitochondrial_genome_of_{species}" for species in SPECIES],
    "odd": ["G. gallus (red)", "fugu:1,2", "it's [me]", "mouse;", "orang_utan"],
}
# neighbor and quicktree print branch lengths to five decimals.
TOLERANCE = 1e-4

Distances = dict[frozenset[str], float]


def require(holds: bool, claim: str) -> None:
    if not holds:
        sys.exit(f"check_ecosystem: not true: {claim}")


def require_same(found: Distances, expected: Distances, what: str) -> None:
    require(found.keys() == expected.keys(), f"{what} has our names: {list(found)}")
    worst = max(abs(found[pair] - expected[pair]) for pair in expected)
    require(worst < TOLERANCE, f"{what} has our distances: one is off by {worst}")


def path_lengths(newick: str, names: dict[str, str]) -> Distances:
    """The distances along a tree as DendroPy reads it; `names` gives each label's sample."""
    tree = dendropy.Tree.get(data=newick, schema="newick", preserve_underscores=True)
    labels = {taxon.label for taxon in tree.taxon_namespace}
    require(labels == set(names), f"{labels} are the leaves {set(names)}")
    lengths = tree.phylogenetic_distance_matrix()
    return {
        frozenset((names[a.label], names[b.label])): lengths.distance(a, b)
        for a, b in itertools.combinations(tree.taxon_namespace, 2)
    }


class Job:
    """The example under other names, in a folder of its own."""

    def __init__(self, binary: Path, folder: Path, names: list[str]) -> None:
        self.binary, self.folder, self.names = binary, folder, names
        for species, name in zip(SPECIES, names, strict=True):
            shutil.copy(EXAMPLE / f"{species}.fa", folder / f"{name}.fa")
        pairs = self.write("pairs", "pairs.tsv", "--tree", "tree.nwk")
        rows = [line.split("\t") for line in pairs.read_text().splitlines()[1:]]
        self.distances = {frozenset((a, b)): float(value) for a, b, value in rows}
        self.tree = path_lengths(self.read("tree.nwk"), {name: name for name in names})

    def run(self, *command: str | Path, answers: str = "") -> str:
        done = subprocess.run(
            command,
            cwd=self.folder,
            input=answers,
            capture_output=True,
            text=True,
            timeout=60,
            check=False,
        )
        require(done.returncode == 0, f"{command} runs: {done.stdout}{done.stderr}")
        return done.stdout

    def write(self, form: str, name: str, *options: str) -> Path:
        files = [f"{sample}.fa" for sample in self.names]
        self.run(self.binary, "dist", *files, "-f", form, "-o", name, *options)
        return self.folder / name

    def read(self, name: str) -> str:
        return (self.folder / name).read_text()

    def labels(self, matrix: Path) -> dict[str, str]:
        """The sample that each row's label in a PHYLIP file stands for."""
        rows = matrix.read_text().splitlines()[1:]
        return dict(zip((row.split()[0] for row in rows), self.names, strict=True))


def check_neighbor(job: Job) -> None:
    labels = job.labels(job.write("phylip-strict", "infile"))
    job.run("phylip", "neighbor", answers="Y\n")
    require_same(path_lengths(job.read("outtree"), labels), job.tree, "neighbor's tree")
    if any(len(name) > 10 for name in job.names):
        table = {
            frozenset(row.split("\t"))
            for row in job.read("infile.names.tsv").split("\n")
        }
        changed = {frozenset(pair) for pair in labels.items() if pair[0] != pair[1]}
        require(changed <= table, "the table gives back every changed name")


def check_quicktree(job: Job) -> None:
    for form in ("phylip", "phylip-lower", "phylip-strict"):
        matrix = job.write(form, f"{form}.phy")
        # quicktree copies a label as it is, so one with an apostrophe is not valid Newick.
        newick = job.run("quicktree", "-in", "m", matrix).replace("'", "_")
        labels = {k.replace("'", "_"): v for k, v in job.labels(matrix).items()}
        found = path_lengths(newick, labels)
        require_same(found, job.tree, f"quicktree's tree of {form}")


def check_scikit_bio(job: Job) -> None:
    # Left to guess the format, scikit-bio takes a comma in a name for the delimiter.
    form = "lsmat" if any("," in name for name in job.names) else None
    matrix = skbio.DistanceMatrix.read(str(job.write("tsv", "matrix.tsv")), format=form)
    pairs = itertools.combinations(matrix.ids, 2)
    found = {frozenset(pair): matrix[pair] for pair in pairs}
    require(found == job.distances, "scikit-bio reads our names and values")
    tree = skbio.TreeNode.read(str(job.folder / "tree.nwk"))
    tips = {tip.name for tip in tree.tips()}
    require(tips == set(job.names), f"scikit-bio reads the tree's names: {tips}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the bwtdist program")
    binary = parser.parse_args().binary.resolve()
    for kind, names in NAME_SETS.items():
        with tempfile.TemporaryDirectory() as folder:
            job = Job(binary, Path(folder), names)
            check_neighbor(job)
            check_quicktree(job)
            check_scikit_bio(job)
        print(f"check_ecosystem: files with {kind} names load everywhere")


if __name__ == "__main__":
    main()
