#!/usr/bin/env python3
"""Times bwtdist beside mash and simka, and prints the tables of docs/performance.md.

    cargo build --release
    scripts/benchmark.py DATA                    # every group; DATA needs about 15 GB
    scripts/benchmark.py DATA --only bacteria20

Needs numpy, and Debian's mash, simka, kmc, quicktree and samtools. Within a group the commands take
turns, and each ratio is of median wall times to those of the group's first command.
"""

import argparse
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from benchmark_data import lay_out


@dataclass
class Run:
    """A shell command, run in a scratch folder after `before`, which is not timed."""

    label: str
    command: str
    before: str = "true"
    seconds: list[float] = field(default_factory=list)
    peak_kilobytes: int = 0

    def measure(self, folder: Path) -> None:
        subprocess.run(["bash", "-ec", self.before], cwd=folder, check=True)
        with tempfile.TemporaryFile() as log:
            started = time.perf_counter()
            child = subprocess.Popen(
                ["bash", "-ec", self.command],
                cwd=folder,
                stdout=subprocess.DEVNULL,
                stderr=log,
            )
            _, status, usage = os.wait4(child.pid, 0)
            self.seconds.append(time.perf_counter() - started)
            child.returncode = status
            if status != 0:
                log.seek(0)
                sys.exit(
                    f"`{self.command}` failed:\n{log.read().decode(errors='replace')}"
                )
        self.peak_kilobytes = max(self.peak_kilobytes, usage.ru_maxrss)


# Gives the quoted path of a data set.
Data = Callable[[str], str]
COUNTS = "-m cosine,jaccard -k 1-31 --engine pair"
ONE_K = "-m mash,bray-curtis -k 21"
FORGET = "rm -rf work/journal work/parts"


def mash(data: str) -> Run:
    return Run("`mash triangle -p 2`", f"mash triangle -p 2 {data}/*.fa")


def index(data: str) -> Run:
    return Run("`index`", f"bwtdist index {data} -w work -t 2", "rm -rf work")


def ready(options: str, kernel: str = "", threads: int = 2) -> Run:
    """`dist` on the indexes in `work`, with no result kept from an earlier run."""
    notes = ["indexes ready", kernel, "one thread" * (threads == 1)]
    command = f"BWTDIST_SIMD={kernel} bwtdist dist -w work -t {threads} --out-dir out {options}"
    return Run(", ".join([f"`{options}`", *filter(None, notes)]), command, FORGET)


def fresh(samples: str, options: str, what: str = "from the files") -> Run:
    return Run(
        f"`{options}`, {what}", f"bwtdist dist {samples} -t 2 --out-dir out {options}"
    )


def bacteria(data: Data) -> list[Run]:
    genomes = data("bacteria20")
    flags = Path("/proc/cpuinfo").read_text().split()
    # Where AVX2 is the best there is, the plain run is its run.
    kernels = ["", *["avx2"] * ("avx512_vpopcntdq" in flags), "portable"]
    measures = ["substring", "maw-jaccard", "markov", "substring,maw-jaccard,markov"]
    return [
        mash(genomes),
        index(genomes),
        *(ready(COUNTS, kernel) for kernel in kernels),
        ready(COUNTS, threads=1),
        *(ready(f"-m {measure}") for measure in measures),
        ready(ONE_K),
        fresh(genomes, ONE_K),
    ]


def reuse(data: Data) -> list[Run]:
    genomes, dist = data("bacteria20"), "bwtdist dist -t 2 -q -w work -m substring"
    nineteen = f"rm -rf work; {dist} $(ls {genomes}/*.fa | grep -v Ec_DH1) >/dev/null"
    shards = [
        Run(f"shard {i}/4, indexes ready", f"{dist} --shard {i}/4", FORGET)
        for i in range(1, 5)
    ]
    return [
        Run("`-m substring`, from the files", f"{dist} {genomes}", "rm -rf work"),
        Run("the finished job again", f"{dist} {genomes}"),
        Run("one genome added to 19", f"{dist} {genomes}", nineteen),
        *shards,
    ]


def cohort(data: Data) -> list[Run]:
    genomes = data("cohort200")
    return [
        mash(genomes),
        index(genomes),
        ready("-k 21"),
        ready(ONE_K),
        ready(f"{ONE_K} --memory 500M"),
        fresh(genomes, ONE_K),
    ]


def mito(data: Data) -> list[Run]:
    return [mash(data("mito2000")), fresh(data("mito2000"), ONE_K)]


def growth(data: Data) -> list[Run]:
    return [
        fresh(data(f"megabase{n}"), ONE_K, f"{n} genomes of 1 Mbp") for n in (50, 500)
    ]


def length(data: Data) -> list[Run]:
    def run(size: int) -> Run:
        command = f"bwtdist dist -w work{size} -t 2 -m substring"
        before = f"bwtdist index -q {data(f'pair{size}')} -w work{size}; rm -r work{size}/journal"
        return Run(
            f"`-m substring`, two genomes of {size} Mbp, indexes ready", command, before
        )

    return [run(5), run(50)]


def read_sets(data: Data) -> list[Run]:
    def simka(*ks: int) -> Run:
        options = f"-in {data('reads6')}/simka.txt -out out -out-tmp tmp -nb-cores 2"
        runs = (
            f"rm -rf tmp; simka {options} -abundance-min 2 -kmer-size {k}" for k in ks
        )
        return Run(f"`simka`, k = {', '.join(map(str, ks))}", "; ".join(runs))

    sheet, options = (
        f"--sheet {data('reads6')}/samples.tsv",
        "-m bray-curtis --min-count 2",
    )
    return [
        simka(21),
        fresh(sheet, f"{options} -k 21"),
        fresh(sheet, f"{options} -k 21 --memory 600M"),
        simka(15, 21, 25, 31),
        fresh(sheet, f"{options} -k 15,21,25,31"),
    ]


def large(data: Data) -> list[Run]:
    """One sample past 2^32 symbols. The last run fails unless its 21-mers are twice KMC's."""
    folder = data("reads1")
    kmc = f"ls {folder}/*.fq >files; kmc -k21 -ci1 -t2 -m8 -w @files counts . >kmc.log"
    canonical = "$(awk '/No. of unique k-mers/ {print $NF}' kmc.log)"
    distinct = (
        "$(bwtdist profile -w work -t 2 -k 21 | tee profile.tsv | awk 'END {print $4}')"
    )
    build = f"bwtdist index --sheet {folder}/samples.tsv -w work -t 2 --memory 8G"
    return [
        Run("`kmc -k21`", kmc),
        Run("`index --memory 8G`", build, "rm -rf work"),
        Run("`profile -k 21`", f"test {distinct} = $((2 * {canonical}))"),
    ]


def protein(data: Data) -> list[Run]:
    options = ["-m cvtree -k 6", "-k 5", "-m substring"]
    return [fresh(data("proteomes6"), option) for option in options]


def tree(data: Data) -> list[Run]:
    matrix = f"test -e m.phy || bwtdist dist -q {data('mito5000')} -o m.phy"
    return [
        Run("`quicktree`, 5,000 taxa", "quicktree -in m m.phy", matrix),
        Run("`tree`", "bwtdist tree m.phy"),
    ]


GROUPS: dict[str, Callable[[Data], list[Run]]] = {
    "bacteria20": bacteria,
    "reuse": reuse,
    "cohort200": cohort,
    "mito2000": mito,
    "growth": growth,
    "length": length,
    "reads6": read_sets,
    "large": large,
    "protein": protein,
    "tree": tree,
}


def report(name: str, runs: list[Run]) -> None:
    first = statistics.median(runs[0].seconds)
    print(f"\n| {name} | Seconds | Ratio | Peak MB |\n|---|--:|--:|--:|")
    for run in runs:
        seconds, peak = statistics.median(run.seconds), run.peak_kilobytes / 1024
        print(
            f"| {run.label} | {seconds:.2f} | {seconds / first:.2f} | {peak:.0f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="where the data sets are kept")
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--repeats", type=int, default=3)
    built = Path(__file__).resolve().parents[1] / "target/release/bwtdist"
    parser.add_argument("--binary", type=Path, default=built)
    args = parser.parse_args()
    if not args.binary.is_file():
        sys.exit(f"{args.binary} is missing; run `cargo build --release`")
    root = args.data.resolve()
    root.mkdir(parents=True, exist_ok=True)
    for name in args.only:
        runs = GROUPS[name](lambda data: shlex.quote(str(lay_out(root, data))))
        with tempfile.TemporaryDirectory(dir=root) as scratch:
            shutil.copy(args.binary, Path(scratch, "bwtdist"))
            os.environ["PATH"] = scratch + os.pathsep + os.environ["PATH"]
            for _ in range(args.repeats):
                for run in runs:
                    run.measure(Path(scratch))
        report(name, runs)


if __name__ == "__main__":
    main()
