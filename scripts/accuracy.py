#!/usr/bin/env python3
"""Scores bwtdist's trees, distances and support against the truth, and prints docs/accuracy.md's tables.

    cargo build --release
    scripts/accuracy.py DATA                     # every table; DATA needs about 1 GB
    scripts/accuracy.py DATA --only trees --sets outbreak bins
    scripts/accuracy.py DATA --only snps --isolates DIR   # real assemblies, DIR/*.fa, with DIR/snippy.aln

Needs numpy, and Debian's mash, phylonium and mummer; `snps` needs SKA2, from `cargo install ska`. All trees are by neighbour joining.
"""

import argparse
import csv
import itertools
import math
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median

import numpy as np
from accuracy_data import Scenario, simulate
from benchmark_data import lay_out

TREE_SETS = {
    "outbreak": Scenario(0.0003, turnover=0.03, completeness=0.97, contig=20_000),
    "closed": Scenario(0.0003, turnover=0.03),
    "species": Scenario(0.01),
    "bins": Scenario(0.01, completeness=0.5, contig=5000),
    "recombining": Scenario(0.003, turnover=0.05, recombined=1, completeness=0.98),
    "genus": Scenario(0.07, turnover=0.25),
    "family": Scenario(0.2, turnover=0.3),
    "skims": Scenario(0.02, coverage=(0.5, 8)),
}
# So little evidence that many splits come out false.
SUPPORT_SETS = {
    "short": Scenario(0.001, turnover=0, length=10_000),
    "short-distant": Scenario(0.1, turnover=0, length=1000),
    "short-bins": Scenario(0.01, 0, completeness=0.5, contig=3000, length=30_000),
}
REAL_PAIRS = [
    ("Ec_DH1", "Ec_MG1655-K12"),
    ("Vc_H1", "Vc_O395"),
    ("Kp_Klebs_HS11286", "Kp_MGH78578"),
    ("Sa_COL", "Sa_RF122"),
    ("Hp_G27", "Hp_Gambia94_24"),
    ("Ec_DH1", "Kp_MGH78578"),
]

Distances = dict[frozenset[str], float]
Splits = dict[frozenset[str], str]


def output(*command: object, folder: Path | None = None) -> str:
    """What a command prints. phylonium has a status of 1 whenever it warns, so any output will do."""
    words = list(map(str, command))
    done = subprocess.run(
        words, cwd=folder, capture_output=True, text=True, check=False
    )
    if done.returncode != 0 and not done.stdout:
        sys.exit(f"{words[0]} failed:\n{done.stderr}")
    return done.stdout


def table(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def phylip(text: str) -> Distances:
    """The cells below the diagonal of a square or triangular matrix. A missing one counts as 1."""
    rows = [line.split() for line in text.splitlines()[1:]]
    names = [Path(row[0]).stem for row in rows]
    return {
        frozenset((names[i], names[j])): value if math.isfinite(value) else 1
        for i, row in enumerate(rows)
        for j, value in enumerate(map(float, row[1 : i + 1]))
    }


def splits(newick: str) -> Splits:
    """The label of each inner branch, by the side of it that lacks the first leaf."""
    tokens = re.findall(r"\(|\)[^:,();]*|:[^,();]*|[^:,();\s]+", newick)
    open_clades: list[set[str]] = [set()]
    clades = []
    for token in tokens:
        if token == "(":
            open_clades.append(set())
        elif token[0] == ")":
            clade = open_clades.pop()
            open_clades[-1] |= clade
            clades.append((frozenset(clade), token[1:]))
        elif token[0] != ":":
            open_clades[-1].add(token)
    leaves = frozenset(open_clades[0])
    sides = ((leaves - c if min(leaves) in c else c, label) for c, label in clades)
    return {side: label for side, label in sides if 1 < len(side) < len(leaves) - 1}


def samples(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.fa"))


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(*titles: str) -> None:
    print()
    print_row(titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")


@dataclass
class Study:
    binary: Path
    data: Path
    scratch: Path
    seeds: range
    sets: list[str]
    isolates: Path | None

    def simulated(self, name: str, scenario: Scenario) -> list[Path]:
        """The folder of each seed, simulated from E. coli DH1 unless it is there already."""
        fasta = (lay_out(self.data, "bacteria20") / "Ec_DH1.fa").read_bytes()
        codes = bytes.maketrans(b"ACGT", bytes(range(4)))
        root = np.frombuffer(fasta.partition(b"\n")[2].translate(codes), np.uint8)
        folders = [self.data / "accuracy" / f"{name}{seed}" for seed in self.seeds]
        for folder, seed in zip(folders, self.seeds):
            if not (folder / "truth.tsv").exists():
                simulate(root[root < 4], scenario, seed, folder)
        return folders

    def ours(self, files: list[Path], *options: object) -> str:
        return output(self.binary, "dist", "-q", *files, *options)

    def wrong_splits(self, folder: Path, distances: Distances) -> float:
        names = [path.stem for path in samples(folder)]
        lines = [str(len(names))]
        for a in names:
            cells = (distances.get(frozenset((a, b)), 0) for b in names)
            lines.append(" ".join([a, *map(str, cells)]))
        (self.scratch / "matrix.phy").write_text("\n".join(lines) + "\n")
        found = splits(output(self.binary, "tree", self.scratch / "matrix.phy"))
        true = splits((folder / "tree.nwk").read_text())
        return len(found.keys() ^ true.keys()) / (len(found) + len(true))

    def score(self, folders: list[Path], tool: Callable[[list[Path]], str]) -> str:
        """The share of wrong splits, and the median relative error of the distances."""
        wrong, errors = [], []
        for folder in folders:
            found, true = phylip(tool(samples(folder))), true_distances(folder)
            wrong.append(self.wrong_splits(folder, found))
            errors.append(median(abs(found[k] / d - 1) for k, d in true.items() if d))
        return f"{mean(wrong):.2f}, {100 * mean(errors):.1f}%"

    def trees(self) -> None:
        ours = ["`jc69`", "`jc69 --clonal`", "`skmer`"]
        print_head("Set", "Distance", "True distances", "Mash", "phylonium", *ours)
        for name in self.sets:
            folders = self.simulated(name, TREE_SETS[name])
            reads = TREE_SETS[name].coverage is not None
            tools: list[tuple[bool, Callable[[list[Path]], str]]] = [
                (True, lambda files: output("mash", "triangle", *files)),
                (not reads, lambda files: output("phylonium", *files)),
                (not reads, lambda files: self.ours(files, "-m", "jc69")),
                (not reads, lambda files: self.ours(files, "-m", "jc69", "--clonal")),
                (reads, lambda files: self.ours(files, "-m", "skmer")),
            ]
            true = [true_distances(folder) for folder in folders]
            typical = mean(median(distances.values()) for distances in true)
            floor = mean(map(self.wrong_splits, folders, true))
            scores = [self.score(folders, tool) if fits else "" for fits, tool in tools]
            print_row([name, f"{100 * typical:.2g}%", f"{floor:.2f}", *scores])

    def support(self) -> None:
        print_head("Set", "True splits with 70 or more", "False splits with 90 or more")
        tree = self.scratch / "supported.nwk"
        for name, scenario in SUPPORT_SETS.items():
            values: dict[bool, list[float]] = {True: [], False: []}
            for folder in self.simulated(name, scenario):
                self.ours(
                    samples(folder), "-m", "jc69", "--tree", tree, "--support", 100
                )
                true = splits((folder / "tree.nwk").read_text())
                for side, label in splits(tree.read_text()).items():
                    values[side in true].append(float(label))
            cells = (
                f"{sum(value >= least for value in found)} of {len(found)}"
                for found, least in [(values[True], 70), (values[False], 90)]
            )
            print_row([name, *cells])

    def real(self) -> None:
        figures = ["Identity", "SNPs", "Aligned"]
        titles = (
            f"{figure}, {who}" for figure in figures for who in ("MUMmer", "ours")
        )
        print_head("Pair", *titles)
        for pair in REAL_PAIRS:
            files = [lay_out(self.data, "bacteria20") / f"{name}.fa" for name in pair]
            output("nucmer", "--mum", *files, folder=self.scratch)
            output("dnadiff", "-d", "out.delta", folder=self.scratch)
            report = (self.scratch / "out.report").read_text()
            theirs = [
                re.findall(pattern, report)[0]
                for pattern in (
                    r"AvgIdentity\s+(\S+)",
                    r"TotalSNPs\s+(\d+)",
                    r"AlignedBases\s+\d+\(([\d.]+)%",
                )
            ]
            row = table(self.ours(files, "-m", "ani,snps", "-f", "pairs"))[0]
            aligned = float(row["aligned_a" if row["a"] == pair[0] else "aligned_b"])
            identity, snps = 100 * (1 - float(row["ani"])), float(row["snps"])
            ours = [f"{identity:.2f}", f"{snps:.0f}", f"{100 * aligned:.2f}"]
            print_row([", ".join(pair), *itertools.chain(*zip(theirs, ours))])

    def snps(self) -> None:
        """Counts of SNPs on real assemblies, beside those that snippy found in their reads."""
        if self.isolates is None:
            return
        files, known = samples(self.isolates), columns(self.isolates / "snippy.aln")
        aligned = self.scratch / "ska.aln"

        def ska() -> Distances:
            kmers = self.scratch / "kmers"
            output("ska", "build", "--threads", 2, "-o", kmers, *files)
            output("ska", "align", "--min-freq", 1, "-o", aligned, f"{kmers}.skf")
            return columns(aligned)

        def ours(*options: str) -> Callable[[], Distances]:
            return lambda: phylip(self.ours(files, "-t", 2, "-m", "snps", *options))

        links = sum(count <= 10 for count in known.values())
        titles = ["Close pairs, SNPs off", "All pairs, median error"]
        print_head(
            "Method", *titles, f"Links kept, of {links}", "Other links", "Seconds"
        )
        for name, tool in [
            ("`snps`", ours()),
            ("`snps --clonal`", ours("--clonal")),
            ("`snps --core`", ours("--core")),
            ("`snps --core --clonal`", ours("--core", "--clonal")),
            ("SKA2, `--min-freq 1`", ska),
        ]:
            started, found = time.perf_counter(), tool()
            seconds = time.perf_counter() - started
            close = mean(abs(found[k] - n) for k, n in known.items() if n <= 20)
            overall = median(abs(found[k] / n - 1) for k, n in known.items() if n)
            linked = [n <= 10 for k, n in known.items() if found[k] <= 10]
            counts = [linked.count(True), linked.count(False)]
            print_row(
                [name, f"{close:.1f}", f"{overall:.1%}", *counts, f"{seconds:.1f}"]
            )


def columns(alignment: Path) -> Distances:
    """The differences of each pair of an alignment's samples, where both have a base."""
    records = (record.split("\n", 1) for record in alignment.read_text().split(">")[1:])
    rows = {
        Path(name.split()[0]).stem: np.array(list("".join(letters.upper().split())))
        for name, letters in records
        if name.split()[0] != "Reference"
    }
    known = {name: np.isin(row, list("ACGT")) for name, row in rows.items()}
    return {
        frozenset((a, b)): int(np.sum((rows[a] != rows[b]) & known[a] & known[b]))
        for a, b in itertools.combinations(rows, 2)
    }


def true_distances(folder: Path) -> Distances:
    """The Jukes-Cantor distance of each pair, over the sites that both whole genomes inherited."""
    return {
        frozenset((row["a"], row["b"])): -0.75 * math.log1p(-float(row["p"]) / 0.75)
        for row in table((folder / "truth.tsv").read_text())
    }


def main() -> None:
    tables = ["trees", "support", "real", "snps"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="where the data sets are kept")
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    parser.add_argument("--sets", nargs="+", choices=TREE_SETS, default=list(TREE_SETS))
    parser.add_argument("--seeds", type=int, default=5, help="sets of each kind")
    parser.add_argument("--isolates", type=Path, help="the real set for `snps`")
    built = Path(__file__).resolve().parents[1] / "target/release/bwtdist"
    parser.add_argument("--binary", type=Path, default=built)
    args = parser.parse_args()
    if not args.binary.is_file():
        sys.exit(f"{args.binary} is missing; run `cargo build --release`")
    with tempfile.TemporaryDirectory() as scratch:
        seeds = range(1, args.seeds + 1)
        binary, data = args.binary.resolve(), args.data.resolve()
        study = Study(binary, data, Path(scratch), seeds, args.sets, args.isolates)
        for name in args.only:
            getattr(study, name)()


if __name__ == "__main__":
    main()
