"""What benchmark.py times. In a command, {name} is the folder of that data set."""

from collections.abc import Callable
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Row:
    """A shell command. It runs in its table's scratch folder, between two that are not timed."""

    name: str
    label: str
    command: str
    before: str = "true"
    check: str = "true"
    # The program that it needs, if that is not ours.
    tool: str = ""
    # The row that it is compared with, and the most that the ratio should be.
    versus: str = ""
    target: float = 0
    by_cpu: bool = False
    # The data set by whose pairs' letters its time is divided.
    per: str = ""

    def to(self, versus: str, target: float = 0) -> "Row":
        return replace(self, versus=versus, target=target)


DIST = "bwtdist dist -t 2"
RANGE = "-m cosine,jaccard -k 1-31 --engine pair"
SPARSE = "-k 21 -f pairs --max-distance 0.1 --memory 4G"
COUNTS = "-m bray-curtis --min-count 2"


def fresh(name: str, data: str, options: str, what: str = "from the files") -> Row:
    command = f"{DIST} {{{data}}} --out-dir out {options}"
    return Row(name, f"`{options}`, {what}", command)


def indexed(data: str) -> str:
    """Leaves a work directory that has the samples' indexes, and no result."""
    build = f"test -d {data} || bwtdist index {{{data}}} -w {data}"
    return f"{build}; rm -rf {data}/journal {data}/parts"


def ready(name: str, data: str, options: str, what: str = "indexes ready") -> Row:
    command = f"{DIST} -w {data} --out-dir out {options}"
    return Row(name, f"`{options}`, {what}", command, indexed(data))


def index(data: str) -> Row:
    command = f"bwtdist index {{{data}}} -w new -t 2"
    return Row("index", "`index`", command, "rm -rf new")


def mash(data: str) -> Row:
    command = f"mash triangle -p 2 {{{data}}}/*.fa"
    return Row("Mash", "`mash triangle -p 2`", command, tool="mash")


def kmer_db(data: str) -> Row:
    steps = [
        "build -k 21 -t 2 files kmers.db",
        "all2all -t 2 kmers.db shared.csv",
        "distance mash shared.csv distances.csv",
    ]
    command = "; ".join(f"kmer-db {step}" for step in steps)
    files = f"ls {{{data}}}/*.fa >files"
    label = "`kmer-db build`, `all2all` and `distance`"
    return Row("kmer-db", label, command, files, tool="kmer-db").to("Mash")


def support(data: str) -> list[Row]:
    rows = []
    for name, options in [("k21", "-k 21"), ("jc69", "-m jc69")]:
        plain = f"{options} --tree tree.nwk"
        supported = fresh(f"support-{name}", data, f"{plain} --support 100")
        rows += [fresh(f"tree-{name}", data, plain), supported.to(f"tree-{name}", 3)]
    return rows


def bacteria() -> list[Row]:
    data = "bacteria20"
    portable = ready("range-portable", data, RANGE, "indexes ready, no vectors")
    return [
        mash(data),
        kmer_db(data),
        fresh("k21", data, "-k 21").to("Mash", 1),
        ready("k21-ready", data, "-k 21").to("Mash"),
        fresh("ani", data, "-m ani").to("Mash", 1),
        index(data).to("Mash", 1.2),
        ready("range", data, RANGE).to("Mash", 9),
        replace(portable, command=f"BWTDIST_SIMD=portable {portable.command}").to(
            "Mash"
        ),
        ready("substring", data, "-m substring").to("Mash", 10),
        ready("maw", data, "-m maw-jaccard").to("Mash"),
        ready("markov", data, "-m markov").to("Mash"),
        *support(data),
    ]


def cohort() -> list[Row]:
    data = "cohort200"
    phylonium = "phylonium -t 2 {cohort200}/*.fa"
    return [
        mash(data),
        kmer_db(data),
        Row("phylonium", "`phylonium -t 2`", phylonium, tool="phylonium").to("Mash"),
        fresh("k21", data, "-k 21").to("Mash", 0.9),
        ready("k21-ready", data, "-k 21").to("Mash", 0.6),
        fresh("k31", data, "-k 31").to("Mash"),
        fresh("counts", data, "-m mash,bray-curtis -k 21").to("Mash"),
        fresh("small", data, "-k 21 --memory 500M").to("Mash"),
        fresh("ani", data, "-m ani").to("phylonium", 1),
        *support(data),
    ]


def mito() -> list[Row]:
    data = "mito2000"
    return [
        mash(data),
        kmer_db(data),
        fresh("k21", data, "-k 21").to("Mash", 0.1),
        fresh("counts", data, "-m mash,bray-curtis -k 21").to("Mash", 0.1),
    ]


def reads() -> list[Row]:
    simka = "simka -in {reads6}/simka.txt -out out -out-tmp tmp -nb-cores 2"
    simka += " -abundance-min 2 -kmer-size 21"
    dist = f"{DIST} --sheet {{reads6}}/samples.tsv --out-dir out {COUNTS} -k 21"
    return [
        Row("Simka", "`simka`, k = 21", simka, "rm -rf tmp", tool="simka"),
        Row("k21", f"`{COUNTS} -k 21`", dist).to("Simka", 0.1),
        Row(
            "kept", "the same with `-w`", f"{dist} -w work", "rm -rf work", by_cpu=True
        ).to("k21", 1.3),
        *counting("reads6", "r0_[12].fq"),
    ]


def depth() -> list[Row]:
    """Read sets that are deep, added to, and many."""
    job = f"{DIST} --out-dir out {COUNTS} -k 21"

    def row(name: str, label: str, rows: str, flags: str) -> Row:
        data, count = rows.split()
        files = f"$(ls {{{data}}}/*.fq | head -n {2 * int(count)})"
        return Row(name, label, f"{job} {files} --pool mates {flags}", by_cpu=True)

    small, large = "--relative --memory 300M", "--relative --memory 100M"
    six = row("", "", "reads7 6", "--relative -w work")
    added = row("added", "the seventh added to six", "reads7 7", "--relative -w work")
    return [
        row("small", f"3 samples of 100 Mbp, `{small}`", "reads7 3", small),
        row("deep", "3 of 1 Gbp, the same", "deep3 3", small).to("small", 12),
        row("tight", f"3 of 1 Gbp, `{large}`", "deep3 3", large).to("deep"),
        row("seven", "7 of 100 Mbp, `--relative`", "reads7 7", "--relative"),
        replace(added, before=f"rm -rf work; {six.command}").to("seven", 0.45),
        row("many", "200 of 100 kbp", "reads200 200", ""),
        row("relative", "with `--relative`", "reads200 200", "--relative").to(
            "many", 2
        ),
    ]


def isolates() -> list[Row]:
    build = "cd {isolates4} && ska build -f samples.tsv -o $OLDPWD/ska --threads 2"
    ours = f"{DIST} --sheet {{isolates4}}/samples.tsv -m snps -o snps.phy"
    return [
        Row("SKA2", "`ska build`", f"({build})", tool="ska"),
        Row("snps", "`-m snps`, from the reads", ours).to("SKA2", 0.25),
    ]


def substrings() -> list[Row]:
    """One walk for all samples. Each set has its own row of Mash."""

    def rows(data: str, *jobs: tuple[str, str, float]) -> list[Row]:
        peer = replace(mash(data), name=f"Mash-{data}", label=f"Mash, {data}")
        return [
            peer,
            *(
                fresh(f"{name}-{data}", data, options, data).to(peer.name, target)
                for name, options, target in jobs
            ),
        ]

    others = [
        (name, f"-m {name}", 16)
        for name in ("acs", "maw-jaccard", "markov", "markov-exact", "kl")
    ]
    scored = ("letters", "-m substring --weight letters:A=0.9,C=0.7,G=0.7,T=0.9", 16)
    counts = ("range", "-m cosine,jaccard -k 11-31", 16)
    small = fresh("small", "drafts160", "-m substring --memory 500M", "drafts160")
    return [
        *rows("drafts40", ("substring", "-m substring", 5)),
        *rows("drafts160", ("substring", "-m substring", 8), *others, scored, counts),
        small.to("substring-drafts160", 2),
        *rows("mito2000", ("substring", "-m substring", 2)),
    ]


def cohorts() -> list[Row]:
    """How that walk grows with the samples."""
    small, large = (
        fresh(data, data, "-m substring", data)
        for data in ("isolates200", "isolates2000")
    )
    few, many = (
        fresh(data, data, "-m substring", data) for data in ("mito200", "mito2000")
    )
    return [small, large.to(small.name), few, many.to(few.name)]


def proteins() -> list[Row]:
    return [
        mash("bins32"),
        fresh("aaf", "bins32", "--translate").to("Mash", 1.5),
        fresh("cvtree", "bins32", "--translate -m cvtree -k 6").to("Mash", 6),
    ]


def counting(data: str, files: str) -> list[Row]:
    """One read set. Its profile must have twice KMC's 21-mers, which are canonical."""
    listed = f"ls {{{data}}}/{files} >files; (echo one; cat files) | paste -s >one.tsv"
    kmc = "kmc -k21 -ci1 -t2 -m8 -w @files counts . >kmc.log"
    profile = "bwtdist profile --sheet one.tsv -t 2 -k 21 -o profile.tsv"
    canonical = "$(grep 'No. of unique k-mers' kmc.log | tr -dc 0-9)"
    distinct = "$(tail -n 1 profile.tsv | cut -f 4)"
    agree = f"test ! -e kmc.log || test {distinct} = $((2 * {canonical}))"
    label = "`profile -k 21`, one read set"
    return [
        Row("KMC", "`kmc -k21`, one read set", kmc, listed, tool="kmc"),
        Row("profile", label, profile, listed, agree).to("KMC", 1.5),
    ]


def letters() -> list[Row]:
    """What the pair engine takes for a letter, on its easy input and on its hard ones."""

    def row(data: str) -> Row:
        return replace(
            ready(data, data, "-m substring --engine pair", data), per=data, by_cpu=True
        )

    return [
        row("bacteria20"),
        row("viruses164").to("bacteria20", 1.5),
        row("twins").to("bacteria20", 1.5),
        row("proteomes6").to("bacteria20", 6),
    ]


def growth() -> list[Row]:
    def tenfold(
        name: str, options: str, sets: dict[str, str], row: Callable[..., Row] = fresh
    ) -> list[Row]:
        small, large = (
            row(f"{name}-{data}", data, options, what) for data, what in sets.items()
        )
        return [small, large.to(small.name, 13)]

    cohorts = {f"megabase{n}": f"{n} genomes of 1 Mbp" for n in (50, 500)}
    pairs = {f"related{n}": f"two genomes of {n} Mbp" for n in (5, 50)}
    indexed_pairs = {data: f"{what}, indexes ready" for data, what in pairs.items()}
    return [
        *tenfold("k21", "-k 21", cohorts),
        *tenfold("ani", "-m ani", pairs),
        *tenfold("substring", "-m substring", indexed_pairs, ready),
    ]


def reuse() -> list[Row]:
    dist = f"{DIST} -w work -m substring"
    whole = f"{dist} {{bacteria20}}"
    nineteen = f"rm -rf work; {dist} $(ls {{bacteria20}}/*.fa | grep -v Ec_DH1)"
    support = f"{DIST} {{drafts80}} -w trees -m jc69 --support 100 --tree tree.nwk"
    return [
        Row("whole", "`-m substring` on bacteria20", whole, "rm -rf work"),
        Row("again", "the finished job again", whole).to("whole"),
        Row("added", "one genome added to 19", whole, nineteen).to("whole"),
        Row("support", "`-m jc69 --support 100` on drafts80", support, "rm -rf trees"),
        Row("support-again", "the finished job again", support).to("support", 0.2),
    ]


def budgets() -> list[Row]:
    """More memory must not be slower."""
    small = fresh("small", "twins1000", "-m jc69 --memory 25M", "twins1000")
    return [
        small,
        fresh("default", "twins1000", "-m jc69", "twins1000").to("small", 1.1),
    ]


def joined(data: str) -> str:
    """Leaves the genomes of a data set as the records of one file."""
    files = f"find {{{data}}}/ -name '*.fa' -print0 | sort -z"
    return f"test -e {data}.fa || {files} | xargs -0 cat >{data}.fa"


def derep(data: str) -> Row:
    command = f"bwtdist derep --per-record {data}.fa -t 2"
    return Row(data, f"`derep --per-record`, {data}", command, joined(data))


def phages() -> list[Row]:
    limits = "--algorithm cd-hit --metric ani --ani 0.95 --qcov 0.5"
    steps = [
        "prefilter -t 2 -i phages10000.fa -o filter.txt --min-ident 0.95",
        "align -t 2 -i phages10000.fa -o ani.tsv --filter filter.txt",
        "cluster -i ani.tsv -o clusters.tsv --ids ani.ids.tsv " + limits,
    ]
    command = "; ".join(f"vclust {step}" for step in steps)
    label = "`vclust prefilter`, `align` and `cluster`"
    return [
        Row("Vclust", label, command, joined("phages10000"), tool="vclust"),
        derep("phages10000").to("Vclust", 0.2),
        fresh("ani", "phages10000", "-m ani -f pairs --max-distance 0.1").to("Vclust"),
    ]


def outbreaks() -> list[Row]:
    small, large = (
        fresh(f"isolates{n}", f"isolates{n}", "-m snps --core", f"{n:,} isolates")
        for n in (200, 2000)
    )
    return [
        mash("drafts160"),
        fresh("core", "drafts160", "-m snps --core").to("Mash", 0.5),
        fresh("pairwise", "drafts160", "-m snps --clonal").to("Mash"),
        small,
        large.to(small.name, 12),
    ]


def alignment() -> list[Row]:
    command = f"{DIST} viruses5000.fa --alignment -o snps.phy"
    ours = Row("columns", "`--alignment`", command, joined("viruses5000"))
    return [mash("viruses5000"), ours.to("Mash", 0.2)]


def tree() -> list[Row]:
    matrix = "test -e m.phy || bwtdist dist {mito5000} -k 21 -o m.phy"
    peer = "quicktree -in m m.phy"
    return [
        Row("quicktree", "`quicktree`, 5,000 taxa", peer, matrix, tool="quicktree"),
        Row("nj", "`tree`", "bwtdist tree m.phy", matrix).to("quicktree"),
    ]


def related() -> list[Row]:
    job = f"{DIST} {{related10000}} -k 21 --memory 4G"
    steps = "for step in index dist; do for i in $(seq 8); do"
    shards = (
        f"{steps} {job.replace('dist -t', '$step -t')} -w work --shard $i/8; done; done"
    )
    merged = Row(
        "shards",
        "the same in 8 shards of `index` and of `dist`, one after another, and `merge`",
        f"{shards}; {job.replace('dist -t', 'merge -t')} -w work -o merged.phy",
        "rm -rf work",
        "cmp whole.phy merged.phy",
        by_cpu=True,
    )
    whole = Row("k21", "`-k 21 --memory 4G`, from the files", f"{job} -o whole.phy")
    return [mash("related10000"), whole.to("Mash", 0.5), merged.to("k21", 1.5)]


def families() -> list[Row]:
    small, large = (
        fresh(f"families{n}", f"families{n}", SPARSE, f"{n:,} genomes")
        for n in (10_000, 100_000)
    )
    return [small, large.to(small.name, 13)]


TABLES = {
    "bacteria20": bacteria(),
    "cohort200": cohort(),
    "mito2000": mito(),
    "reads6": reads(),
    "depth": depth(),
    "isolates": isolates(),
    "substrings": substrings(),
    "cohorts": cohorts(),
    "proteins": proteins(),
    "letters": letters(),
    "growth": growth(),
    "reuse": reuse(),
    "budgets": budgets(),
    "outbreaks": outbreaks(),
    "alignment": alignment(),
    "phages": phages(),
    "tree": tree(),
    "families": families(),
    "related10000": related(),
    "derep": [derep("phages10000"), derep("phages100000").to("phages10000", 13)],
    "reads1": counting("reads1", "*.fq"),
}
# These run only when they are named. Each needs 5 to 15 GB more.
LONG_TABLES = {"depth", "related10000", "derep", "reads1"}
