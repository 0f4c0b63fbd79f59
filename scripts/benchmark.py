#!/usr/bin/env python3
"""Times bwtdist beside its peers, and prints the tables of docs/performance.md.

    cargo build --release
    scripts/benchmark.py DATA                         # all but the long tables; DATA needs 10 GB
    scripts/benchmark.py DATA --only bacteria20 'cohort200/k21*' --repeats 5
    scripts/benchmark.py DATA --list

A folder that is in DATA already is used as it is, so real genomes can take the place of a simulated
set, such as drafts80. A pattern names a table, or rows as TABLE/ROW. A row brings the row that it is compared with.
Needs numpy; Debian's mash, phylonium, simka, kmc, quicktree and samtools; and vclust from PyPI,
which carries kmer-db. A peer that is not installed is left out.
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
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from string import Formatter

from benchmark_data import lay_out, pair_letters
from benchmark_rows import LONG_TABLES, TABLES, Row


@dataclass
class Timing:
    """The runs of one row so far."""

    row: Row
    wall: list[float] = field(default_factory=list)
    cpu: list[float] = field(default_factory=list)
    peak_kilobytes: int = 0

    def measure(self, root: Path, folder: Path) -> None:
        run(with_data(self.row.before, root), folder)
        wall, cpu, peak = run(with_data(self.row.command, root), folder)
        run(with_data(self.row.check, root), folder)
        self.wall.append(wall)
        self.cpu.append(cpu)
        self.peak_kilobytes = max(self.peak_kilobytes, peak)

    def cost(self, root: Path, by_cpu: bool) -> float:
        """The median seconds, for each letter of each pair if the row asks for that."""
        seconds = statistics.median(self.cpu if by_cpu else self.wall)
        return seconds / (pair_letters(root, self.row.per) if self.row.per else 1)


def with_data(command: str, root: Path) -> str:
    """The command with the folder of each {data set} filled in."""
    names = {name for _, name, _, _ in Formatter().parse(command) if name}
    return command.format_map(
        {name: shlex.quote(str(lay_out(root, name))) for name in names}
    )


def run(command: str, folder: Path) -> tuple[float, float, int]:
    """The wall seconds, CPU seconds and peak kilobytes of a shell command."""
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        child = subprocess.Popen(
            ["bash", "-ec", command], cwd=folder, stdout=subprocess.DEVNULL, stderr=log
        )
        _, child.returncode, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - started
        if child.returncode != 0:
            log.seek(0)
            sys.exit(f"`{command}` failed:\n{log.read().decode(errors='replace')}")
    return wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss


def chosen_rows(table: str, patterns: list[str]) -> list[Row]:
    rows = TABLES[table]
    wanted = {
        row.name
        for row in rows
        for pattern in patterns
        if fnmatch(table, pattern) or fnmatch(f"{table}/{row.name}", pattern)
    }
    wanted |= {row.versus for row in rows if row.name in wanted}
    return [row for row in rows if row.name in wanted]


def is_installed(row: Row) -> bool:
    found = not row.tool or shutil.which(row.tool) is not None
    if not found:
        print(f"leaving out {row.label}: {row.tool} is missing", file=sys.stderr)
    return found


def report(table: str, timings: list[Timing], root: Path) -> None:
    by_name = {timing.row.name: timing for timing in timings}
    print(f"\n| {table} | Seconds | CPU seconds | Peak MB | Ratio | To | Target |")
    print("|---|--:|--:|--:|--:|---|--:|")
    for timing in timings:
        row, ratio, versus = timing.row, "", ""
        if peer := by_name.get(row.versus):
            share = timing.cost(root, row.by_cpu) / peer.cost(root, row.by_cpu)
            ratio = f"{share:.2f}"
            versus = row.versus + ", in CPU" * row.by_cpu + ", a letter" * bool(row.per)
        cells = [
            row.label,
            f"{statistics.median(timing.wall):.2f}",
            f"{statistics.median(timing.cpu):.1f}",
            f"{timing.peak_kilobytes / 1024:.0f}",
            ratio,
            versus,
            f"{row.target:g}" if row.target else "",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def tool_folders() -> list[str]:
    """Where the vclust wheel keeps kmer-db: in its own `bin`, which is not on the PATH."""
    vclust = shutil.which("vclust")
    prefix = Path(vclust).resolve().parents[1] if vclust else Path(sys.prefix)
    return [str(path) for path in prefix.glob("lib/python*/*-packages/bin")]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="where the data sets are kept")
    short = [table for table in TABLES if table not in LONG_TABLES]
    parser.add_argument("--only", nargs="+", metavar="PATTERN", default=short)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--list", action="store_true", help="name every row, and stop")
    built = Path(__file__).resolve().parents[1] / "target/release/bwtdist"
    parser.add_argument("--binary", type=Path, default=built)
    args = parser.parse_args()
    if args.list:
        for table, rows in TABLES.items():
            for row in rows:
                print(f"{table}/{row.name}\t{row.label}")
        return
    for pattern in args.only:
        if not any(chosen_rows(table, [pattern]) for table in TABLES):
            parser.error(f"no row matches {pattern}; see --list")
    if args.repeats < 1:
        parser.error("--repeats must be at least 1")
    if not args.binary.is_file():
        sys.exit(f"{args.binary} is missing; run `cargo build --release`")
    root = args.data.resolve()
    root.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=root) as tools:
        shutil.copy(args.binary, Path(tools, "bwtdist"))
        folders = [tools, os.environ["PATH"], *tool_folders()]
        os.environ["PATH"] = os.pathsep.join(folders)
        for table in TABLES:
            rows = chosen_rows(table, args.only)
            if timings := [Timing(row) for row in rows if is_installed(row)]:
                with tempfile.TemporaryDirectory(dir=root) as scratch:
                    for timing in timings * args.repeats:
                        timing.measure(root, Path(scratch))
                report(table, timings, root)


if __name__ == "__main__":
    main()
