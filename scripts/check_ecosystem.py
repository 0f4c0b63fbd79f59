#!/usr/bin/env python3
"""Load bwtdist's files, unchanged, in other programs, and theirs in bwtdist.

Needs scikit-bio, DendroPy and Biopython, with phylip, quicktree, bcftools, iqtree2, and Rscript with ape on PATH.
"""

import argparse
import itertools
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import dendropy
import numpy as np
import skbio
from Bio import Phylo

EXAMPLE = Path(__file__).resolve().parent.parent / "docs" / "example"
SPECIES = ["human", "human2", "mouse", "orangutan", "zebrafish"]
NAME_SETS = {
    "short": SPECIES,
    "long": [f"mitochondrial_genome_of_{species}" for species in SPECIES],
    "odd": ["it's [me]", "human:1,2", "mouse;", "orang_utan", "D. rerio (wild)"],
}
# neighbor and quicktree print branch lengths to five decimals.
TOLERANCE = 1e-4

Split = frozenset[str]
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

    def phylip(self, program: str, name: str, text: str, answers: str = "Y\n") -> None:
        """Run one of PHYLIP's programs on `text`, which it expects in the file `name`."""
        for old in ("outfile", "outtree"):
            (self.folder / old).unlink(missing_ok=True)
        (self.folder / name).write_text(text)
        self.run("phylip", program, answers=answers)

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
        found = path_lengths(
            job.run("quicktree", "-in", "m", matrix), job.labels(matrix)
        )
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


def check_ape(job: Job) -> None:
    """A tree with bare names joins a table that has the names of the PHYLIP matrix."""
    labels = job.labels(job.write("phylip", "ape.phy"))
    matrix = job.write("tsv", "ape.tsv")
    job.run(job.binary, "tree", matrix, "--bare-names", "-o", "bare.nwk")
    rows = "".join(f"{label}\t{row}\n" for row, label in enumerate(labels))
    (job.folder / "groups.tsv").write_text(f"label\trow\n{rows}")
    script = """
        tips <- data.frame(label = ape::read.tree("bare.nwk")$tip.label)
        cat(sort(merge(tips, read.delim("groups.tsv"))$row))
    """
    joined = job.run("Rscript", "-e", script)
    require(joined == "0 1 2 3 4", f"ape joins every tip to its row: {joined}")


def splits(tree: dendropy.Tree, names: dict[str, str]) -> dict[Split, dendropy.Node]:
    """The node below each inner branch, by the samples on the side that lacks the first name."""
    everyone, found = frozenset(names.values()), {}
    for node in tree.postorder_internal_node_iter():
        side = frozenset(names[leaf.taxon.label] for leaf in node.leaf_iter())
        if 1 < len(side) < len(everyone) - 1:
            found[everyone - side if min(everyone) in side else side] = node
    return found


def check_support(job: Job) -> None:
    """Our labels are what DendroPy and consense count in our replicates."""
    options = [
        "--tree",
        "supported.nwk",
        "--support",
        "100",
        "--replicates",
        "replicates",
    ]
    job.write("tsv", "supported.tsv", *options, "--outgroup", job.names[-1])
    names = short = {name: name for name in job.names}
    if (table := job.folder / "replicates.names.tsv").exists():
        short = dict(row.split("\t") for row in table.read_text().splitlines()[1:])

    def trees(name: str) -> dendropy.TreeList:
        text = job.read(name)
        return dendropy.TreeList.get(
            data=text, schema="newick", preserve_underscores=True
        )

    nodes = splits(trees("supported.nwk")[0], names)
    labels = {split: int(node.label) for split, node in nodes.items()}
    counts = Counter(
        split for tree in trees("replicates") for split in splits(tree, short)
    )
    require(len(labels) == 2, f"both inner branches have a label: {labels}")
    require(
        labels == {split: counts[split] for split in labels},
        f"{labels} are in {counts}",
    )

    job.phylip("consense", "intree", job.read("replicates"))
    kept = {
        split: node.edge.length
        for split, node in splits(trees("outtree")[0], short).items()
    }
    majority = {(split, label) for split, label in labels.items() if label > 50}
    require(
        bool(majority) and majority <= kept.items(), f"consense counts {labels}: {kept}"
    )

    clades = Phylo.read(job.folder / "supported.nwk", "newick").get_nonterminals()
    confidences = {clade.confidence for clade in clades} - {None}
    require(
        confidences == set(labels.values()), f"Biopython reads {labels}: {confidences}"
    )
    replicates = list(Phylo.parse(job.folder / "replicates", "newick"))
    tips = {tip.name for tip in replicates[0].get_terminals()}
    require(
        len(replicates) == 100 and tips == set(short), "Biopython reads the replicates"
    )


def check_dnadist(job: Job) -> None:
    """Enough samples for rows to wrap, with names that fill ten columns or end in a number."""
    rng = np.random.default_rng(1)
    names = ["Brown bear", "1234567890", *(f"Strain {i}" for i in range(1, 15))]
    sites = 2000

    def descendant(letters: np.ndarray) -> np.ndarray:
        return np.where(
            rng.random(sites) < 0.03, rng.choice(list("ACGT"), sites), letters
        )

    ancestor, rows = rng.choice(list("ACGT"), sites), [f"{len(names)} {sites}"]
    for name in names:
        ancestor = descendant(ancestor)
        rows.append(f"{name:10}{''.join(descendant(ancestor))}")
    # The answers ask for a square, or for a lower triangle.
    for answers in ("Y\n", "L\nY\n"):
        job.phylip("dnadist", "infile", "\n".join(rows) + "\n", answers)
        ours = job.run(job.binary, "tree", "outfile")
        job.phylip("neighbor", "infile", job.read("outfile"), answers)
        labels = {name.replace(" ", "_"): name for name in names}
        require_same(
            path_lengths(ours, {name: name for name in names}),
            path_lengths(job.read("outtree"), labels),
            "our tree of dnadist's matrix",
        )


def balanced_length(tree: skbio.TreeNode, matrix: skbio.DistanceMatrix) -> float:
    """Pauplin's sum, in which a distance is halved at each node on the path of its pair."""
    tree = tree.copy()
    tree.unroot()
    branches = tree.cophenet(use_length=False).filter(matrix.ids).data
    return float((matrix.data * 0.5**branches).sum())


def check_minimum_evolution(job: Job) -> None:
    shorter = 0
    for seed in range(20):
        rng, samples = np.random.default_rng(seed), 10 + 5 * seed
        # Each sample descends from an earlier one, and the distances get ever more noise.
        paths = np.zeros((samples, samples))
        for i in range(1, samples):
            paths[i, :i] = paths[:i, i] = paths[rng.integers(i), :i] + rng.exponential()
        twigs = rng.exponential(size=samples)
        noise = rng.lognormal(0, 0.05 + 0.02 * seed, paths.shape)
        upper = np.triu((paths + twigs + twigs[:, None]) * noise, 1)
        matrix = skbio.DistanceMatrix(
            upper + upper.T, [f"s{i}" for i in range(samples)]
        )
        matrix.write(str(job.folder / "noisy.tsv"))
        newick = job.run(job.binary, "tree", "noisy.tsv", "--method", "bme")
        ours = balanced_length(skbio.TreeNode.read([newick]), matrix)
        theirs = balanced_length(skbio.tree.nni(skbio.tree.bme(matrix), matrix), matrix)
        require(
            ours <= theirs * (1 + 1e-12), f"{ours} is at most scikit-bio's {theirs}"
        )
        shorter += ours < theirs * (1 - 1e-12)
    print(
        f"check_ecosystem: no bme tree is longer than scikit-bio's; {shorter} of 20 are shorter"
    )


def check_variants(job: Job) -> None:
    """bcftools puts the VCF's calls back on the reference, and IQ-TREE takes the alignment."""
    random = np.random.default_rng(1)
    genomes = {"s0": random.choice(list("ACGT"), 9000)}
    for name, parent in enumerate([0, 1, 1, 0, 4, 4], 1):
        genomes[f"s{name}"] = genome = genomes[f"s{parent}"].copy()
        places = 20 * random.integers(10, 440, 12)
        genome[places] = random.choice(list("ACGT"), len(places))
    for sample, genome in genomes.items():
        (job.folder / f"{sample}.fna").write_text(f">chromosome\n{''.join(genome)}\n")
    variants = [job.binary, "variants", *(f"{sample}.fna" for sample in genomes)]
    job.run(*map(str, variants), "--reference", "s0", "-o", "core.vcf.gz")
    job.run("bcftools", "view", "core.vcf.gz", "-Ob", "-o", "core.bcf")
    job.run("bcftools", "index", "core.bcf")
    for sample, genome in genomes.items():
        rebuilt = job.run(
            "bcftools", "consensus", "-f", "s0.fna", "-s", sample, "core.bcf"
        )
        require(
            "".join(rebuilt.split()[1:]) == "".join(genome),
            f"the VCF and the reference give {sample}",
        )
    job.run(*map(str, variants), "-o", "core.fa", "--constant-sites", "constant.txt")
    constant = job.read("constant.txt").strip()
    job.run("iqtree2", "-s", "core.fa", "-fconst", constant, "-m", "JC", "-seed", "1")
    require(
        "7 sequences with 8800 nucleotide sites" in job.read("core.fa.iqtree"),
        "IQ-TREE has the whole core",
    )
    along = path_lengths(job.read("core.fa.treefile"), {name: name for name in genomes})
    true = {
        pair: float(np.mean(np.not_equal(*(genomes[name] for name in pair))))
        for pair in along
    }
    require(
        all(abs(along[pair] - true[pair]) < 0.2 * true[pair] for pair in along),
        "IQ-TREE's branches are in substitutions for each site of the core",
    )
    print("check_ecosystem: bcftools and IQ-TREE read the variants")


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
            check_ape(job)
            check_support(job)
        print(f"check_ecosystem: files with {kind} names load everywhere")
    with tempfile.TemporaryDirectory() as folder:
        job = Job(binary, Path(folder), SPECIES)
        check_dnadist(job)
        check_minimum_evolution(job)
        check_variants(job)


if __name__ == "__main__":
    main()
