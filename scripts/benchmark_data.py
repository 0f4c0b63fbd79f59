"""The data sets of benchmark.py. Each is laid out the first time that it is asked for."""

import gzip
import lzma
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Genome = NDArray[np.uint8]
LETTERS = np.frombuffer(b"ACGT", np.uint8)
SPECIES = {"E.Coli": "Ec", "H.Pylori": "Hp", "S.Aureus": "Sa", "V.Cholerae": "Vc"}


def bacteria(_: Path, folder: Path) -> None:
    """Twenty public genomes of five species, from the examples of two Debian packages."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        download = [
            "apt-get",
            "download",
            "-qq",
            "ragout-examples",
            "kleborate-examples",
        ]
        subprocess.run(download, cwd=scratch, check=True)
        for package in scratch.glob("*.deb"):
            subprocess.run(["dpkg-deb", "-x", package, scratch], check=True)
        for path in scratch.glob(
            "usr/share/doc/ragout/examples/*/references/*.fasta.gz"
        ):
            stem = f"{SPECIES[path.parts[-3]]}_{path.name.removesuffix('.fasta.gz')}"
            (folder / f"{stem}.fa").write_bytes(gzip.decompress(path.read_bytes()))
        for path in scratch.glob("usr/share/doc/kleborate/examples/data/*.fna.xz"):
            stem = f"Kp_{path.name.removesuffix('.fna.xz')}"
            (folder / f"{stem}.fa").write_bytes(lzma.decompress(path.read_bytes()))


def write_genome(path: Path, genome: Genome) -> None:
    path.write_bytes(b">%s\n%s\n" % (path.stem.encode(), LETTERS[genome].tobytes()))


def descend(
    folder: Path,
    ancestor: Genome,
    samples: range,
    divergence: float,
    random: np.random.Generator,
) -> None:
    """Writes the tips of a random clock-like tree, each `divergence` from the ancestor."""
    clades = [(ancestor, samples, divergence)]
    while clades:
        parent, tips, left = clades.pop()
        branch = left * (random.uniform(0.05, 0.3) if len(tips) > 1 else 1)
        changes = random.poisson(branch * parent.size)
        genome = parent.copy()
        sites = random.integers(parent.size, size=changes)
        genome[sites] ^= random.integers(1, 4, size=changes, dtype=np.uint8)
        if len(tips) == 1:
            write_genome(folder / f"s{tips[0]:05}.fa", genome)
        else:
            cut = int(random.integers(1, len(tips)))
            clades += [
                (genome, part, left - branch) for part in (tips[:cut], tips[cut:])
            ]


def cohort(
    _: Path,
    folder: Path,
    samples: int,
    divergence: float,
    length: int,
    families: int = 1,
) -> None:
    """Families of equal size, each descended from random letters."""
    random, size = np.random.default_rng(samples), samples // families
    for first in range(0, samples, size):
        ancestor = random.integers(4, size=length, dtype=np.uint8)
        descend(folder, ancestor, range(first, first + size), divergence, random)


def strains(root: Path, folder: Path, samples: int, divergence: float) -> None:
    """Descendants of E. coli DH1."""
    text = (lay_out(root, "bacteria20") / "Ec_DH1.fa").read_bytes().partition(b"\n")[2]
    codes = text.upper().translate(bytes.maketrans(b"ACGT", bytes(range(4))))
    ancestor, random = np.frombuffer(codes, np.uint8), np.random.default_rng(samples)
    descend(folder, ancestor[ancestor < 4], range(samples), divergence, random)


def drafts(_: Path, folder: Path, samples: int) -> None:
    """Stand-ins for real drafts of gonococci: 2.1 Mbp, 0.2% from their ancestor, in 150 contigs each."""
    random = np.random.default_rng(samples)
    ancestor = random.integers(4, size=2_100_000, dtype=np.uint8)
    descend(folder, ancestor, range(samples), 0.002, random)
    for path in sorted(folder.glob("*.fa")):
        letters = path.read_bytes().split()[1]
        cuts = [0, *np.unique(random.integers(1, len(letters), 149)), len(letters)]
        contigs = (letters[start:end] for start, end in pairwise(cuts))
        path.write_bytes(b"".join(b">c%d\n%s\n" % item for item in enumerate(contigs)))


def reads(root: Path, folder: Path, samples: int, pairs: int, genomes: int) -> None:
    """Paired reads of 150 letters from wgsim, with a sheet for bwtdist and a list for Simka."""
    sources = sorted(lay_out(root, "bacteria20").glob("*.fa"))
    sheet, simka = [], []
    for sample in range(samples):
        name, reference = f"r{sample}", folder / "reference"
        chosen = [sources[(3 * sample + 7 * i) % len(sources)] for i in range(genomes)]
        reference.write_bytes(b"\n".join(path.read_bytes() for path in chosen))
        files = [f"{name}_{end}.fq" for end in (1, 2)]
        options = f"-e 0.005 -1 150 -2 150 -N {pairs} -S {sample + 1}".split()
        command = ["wgsim", *options, reference.name, *files]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        reference.unlink()
        sheet.append("\t".join([name, *files]))
        simka.append(f"{name}: {' , '.join(files)}")
    (folder / "samples.tsv").write_text("\n".join(sheet) + "\n")
    (folder / "simka.txt").write_text("\n".join(simka) + "\n")


def proteomes(_: Path, folder: Path) -> None:
    """Six random proteomes of about the size of a Mycoplasma's."""
    random = np.random.default_rng(6)
    letters = np.frombuffer(b"ACDEFGHIKLMNPQRSTVWY", np.uint8)
    for sample in range(6):
        records = (
            b">p%d\n%s\n" % (i, random.choice(letters, 360).tobytes())
            for i in range(750)
        )
        (folder / f"p{sample}.faa").write_bytes(b"".join(records))


def genomes(_: Path, folder: Path, samples: int) -> None:
    """Stand-ins for bins of several phyla: 3 Mbp of genes, 15% from their ancestor."""
    random = np.random.default_rng(samples)
    ancestor = random.integers(4, size=3_000_000, dtype=np.uint8)
    descend(folder, ancestor, range(samples), 0.15, random)
    for path in folder.glob("*.fa"):
        name, letters = path.read_bytes().split()
        codons = np.frombuffer(letters, "S3").copy()
        codons[np.isin(codons, [b"TAA", b"TAG", b"TGA"])] = b"GAA"
        codons[::333] = b"TAA"
        path.write_bytes(b"%s\n%s\n" % (name, codons.tobytes()))


SETS: dict[str, Callable[[Path, Path], None]] = {
    "bacteria20": bacteria,
    "cohort200": partial(strains, samples=200, divergence=0.01),
    "twins": partial(strains, samples=2, divergence=0),
    "twins1000": partial(cohort, samples=1000, divergence=0.001, length=5000),
    "drafts40": partial(drafts, samples=40),
    "drafts80": partial(drafts, samples=80),
    "drafts160": partial(drafts, samples=160),
    "isolates200": partial(cohort, samples=200, divergence=0.0002, length=1_000_000),
    "isolates2000": partial(cohort, samples=2000, divergence=0.0002, length=1_000_000),
    "viruses5000": partial(cohort, samples=5000, divergence=0.001, length=30_000),
    "viruses164": partial(cohort, samples=164, divergence=0.0005, length=30_000),
    "mito200": partial(cohort, samples=200, divergence=0.1, length=16_000),
    "mito2000": partial(cohort, samples=2000, divergence=0.1, length=16_000),
    "mito5000": partial(cohort, samples=5000, divergence=0.1, length=16_000),
    "megabase50": partial(cohort, samples=50, divergence=0.01, length=1_000_000),
    "megabase500": partial(cohort, samples=500, divergence=0.01, length=1_000_000),
    "related5": partial(cohort, samples=2, divergence=0.01, length=5_000_000),
    "related50": partial(cohort, samples=2, divergence=0.01, length=50_000_000),
    "related10000": partial(cohort, samples=10_000, divergence=0.01, length=500_000),
    **{
        f"{name}{samples}": partial(
            cohort,
            samples=samples,
            divergence=0.04,
            length=length,
            families=samples // 10,
        )
        for name, length in [("families", 10_000), ("phages", 40_000)]
        for samples in (10_000, 100_000)
    },
    "reads6": partial(reads, samples=6, pairs=333_333, genomes=2),
    "reads1": partial(reads, samples=1, pairs=7_400_000, genomes=20),
    "reads7": partial(reads, samples=7, pairs=333_333, genomes=10),
    "reads200": partial(reads, samples=200, pairs=333, genomes=1),
    "deep3": partial(reads, samples=3, pairs=3_333_333, genomes=10),
    "isolates4": partial(reads, samples=4, pairs=400_000, genomes=1),
    "proteomes6": proteomes,
    "bins32": partial(genomes, samples=32),
}


def lay_out(root: Path, name: str) -> Path:
    """The folder of a data set. One that is there already is used as it is."""
    folder, unfinished = root / name, root / f"{name}.partial"
    if not folder.exists():
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir(parents=True)
        SETS[name](root, unfinished)
        unfinished.rename(folder)
    return folder


def pair_letters(root: Path, name: str) -> int:
    """The indexed letters of both samples of each pair, summed. DNA has two strands."""
    files, letters = list(lay_out(root, name).glob("*.fa*")), 0
    for path in files:
        lines = (line for line in path.read_bytes().splitlines() if line[:1] != b">")
        letters += sum(map(len, lines)) * (1 if path.suffix == ".faa" else 2)
    return letters * (len(files) - 1)
