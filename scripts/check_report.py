#!/usr/bin/env python3
"""Open bwtdist's HTML reports in headless Chromium, and use them as a reader would.

Needs selenium, with chromium and chromedriver on PATH.
"""

import argparse
import itertools
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from selenium.webdriver import ActionChains, Chrome, ChromeOptions, ChromeService, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

MARKUP_NAME = "<script>x</script>"
MARKUP_GROUP = "<b>&amp;</b>"


def require(holds: bool, claim: str) -> None:
    if not holds:
        sys.exit(f"check_report: not true: {claim}")


def find_program(*names: str) -> str:
    for name in names:
        if path := shutil.which(name):
            return path
    sys.exit(f"check_report: {names[0]} is not on PATH")


@contextmanager
def open_browser(folder: Path) -> Iterator[Chrome]:
    options = ChromeOptions()
    options.binary_location = find_program("chromium", "chromium-browser")
    for flag in (
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--window-size=1200,1300",
        f"--user-data-dir={folder / 'browser'}",
    ):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    options.add_experimental_option(
        "prefs",
        {
            "download.default_directory": str(folder),
            "profile.default_content_setting_values.automatic_downloads": 1,
        },
    )
    with Chrome(options, ChromeService(find_program("chromedriver"))) as browser:
        yield browser


class Reader:
    """Makes reports in a folder, and reads them in a browser."""

    def __init__(self, binary: Path, folder: Path, browser: Chrome) -> None:
        self.binary, self.folder, self.browser = binary, folder, browser

    def open(self, *arguments: str) -> None:
        """Run bwtdist, whose last argument is the page to write, and show that page."""
        subprocess.run(
            [self.binary, *arguments],
            cwd=self.folder,
            check=True,
            stdout=subprocess.DEVNULL,
        )
        self.browser.get((self.folder / arguments[-1]).as_uri())

    def one(self, selector: str) -> WebElement:
        element = self.browser.find_element(By.CSS_SELECTOR, selector)
        self.browser.execute_script(
            "arguments[0].scrollIntoView({block: 'center'})", element
        )
        return element

    def texts(self, selector: str) -> list[str]:
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return list(self.browser.execute_script(script, selector))

    def save(self, figure: str) -> list[str]:
        """Save a figure, and return the texts in the file."""
        path = self.folder / f"{figure}.svg"
        self.one(f"#{figure} .save").click()
        WebDriverWait(self.browser, 30, 0.05).until(
            lambda _: path.exists() and path.stat().st_size > 0
        )
        texts = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
        path.unlink()
        return [text.text or "" for text in texts]

    def find(self, text: str) -> None:
        box = self.one("#find")
        box.send_keys(Keys.CONTROL, "a")
        box.send_keys(text, Keys.ENTER)

    def leave_and_return(self, selector: str, text: str) -> None:
        """Go back to the page from another, and wait until `selector` shows `text`."""
        # Such a listener keeps the page out of the cache that would hold its scripts' state.
        self.browser.execute_script("addEventListener('unload', () => {})")
        self.browser.get("about:blank")
        self.browser.back()
        WebDriverWait(self.browser, 30, 0.05).until(
            lambda _: any(text in own for own in self.texts(selector)),
            f"after Back, {selector} shows {text}",
        )

    def check_clean(self) -> None:
        log = self.browser.execute("getLog", {"type": "browser"})["value"]
        require(not log, f"the console is empty: {log}")
        require(len(self.texts("script")) == 2, "no name became a script")
        require(not self.texts("b"), "no group became an element")
        broken = "return /NaN|undefined|Infinity/.test(document.querySelector('main').innerText)"
        require(not self.browser.execute_script(broken), "every number is a number")


def write_line(folder: Path, count: int) -> dict[str, int]:
    """Write the matrix of samples that lie on a line, and their groups. Return their places."""
    names = [MARKUP_NAME, *(f"sample {i}" for i in range(1, count))]
    places = dict(
        zip(names, random.Random(count).sample(range(100_000), count), strict=True)
    )
    rows = [
        "\t".join([a, *(str(abs(places[a] - places[b])) for b in names)]) for a in names
    ]
    (folder / "m.tsv").write_text("\n".join(["\t".join(["", *names]), *rows]) + "\n")
    groups = [f"{name}\t{MARKUP_GROUP}\tbatch {i % 3}" for i, name in enumerate(names)]
    (folder / "groups.tsv").write_text(
        "\n".join(["sample\tsite\tbatch", *groups]) + "\n"
    )
    return places


def check_hover(reader: Reader, places: dict[str, int]) -> None:
    cells = reader.one("#heatmap .zoomable")
    ActionChains(reader.browser, 0).move_to_element_with_offset(
        cells, 30, -30
    ).perform()
    value, *names = reader.texts("#tip div")
    a, b = (places[name.rpartition(" (")[0]] for name in names)
    require(
        float(value.replace(",", "")) == abs(a - b),
        f"{value} is the distance of {names}",
    )


def check_zoom(reader: Reader, places: dict[str, int]) -> None:
    drag = ActionChains(reader.browser, 0).click_and_hold(
        reader.one("#heatmap .zoomable")
    )
    drag.move_by_offset(-150, 60).release().perform()
    require("rows in view" in reader.one("#status").text, "dragging zooms")
    check_hover(reader, places)
    reader.one("#reset").click()
    require(reader.one("#status").text == "", "the zoom is undone")


def check_distances(reader: Reader, count: int) -> None:
    places = write_line(reader.folder, count)
    options = ["--metadata", "groups.tsv", "--title", MARKUP_NAME]
    reader.open("report", "m.tsv", *options, "-o", f"{count}.html")
    require(reader.texts("h1") == [MARKUP_NAME], "the title is text")
    require(
        reader.texts("td:first-child") == list(places), "the table lists every sample"
    )
    check_hover(reader, places)
    if count > 2:
        require("PCo 1 (100.0%)" in reader.texts("#pcoa text"), "a line has one axis")
        check_zoom(reader, places)
    Select(reader.one("#colour select")).select_by_visible_text("site")
    reader.find(MARKUP_NAME)
    for figure in ("tree", "heatmap"):
        require(
            MARKUP_NAME in reader.save(figure), f"the saved {figure} names the sample"
        )
    require(MARKUP_GROUP in reader.save("pcoa"), "the saved plot has its legend")
    Select(reader.one("#colour select")).select_by_visible_text("batch")
    require("batch 0" in reader.texts("#tree text"), "another column colours the tree")
    if count > 1:
        reader.one("th.number button").click()
        means = [
            float(text.replace(",", "")) for text in reader.texts("td:nth-child(4)")
        ]
        require(means == sorted(means), "the table sorts")
    reader.check_clean()


def write_outbreak(folder: Path) -> dict[str, tuple[int, ...]]:
    """Write the SNPs of 30 isolates, four of them identical, and wide metadata. Return their places."""
    rng = random.Random(2)
    places = {
        f"isolate_2024_{i:02}": tuple(rng.randrange(60) for _ in range(3))
        for i in range(26)
    }
    places |= {f"twin_{i}": places["isolate_2024_00"] for i in range(4)}
    rows = [",".join([a, *(str(snps(places, a, b)) for b in places)]) for a in places]
    (folder / "snps.csv").write_text("\n".join([",".join(["", *places]), *rows]))
    notes = [f"note {i}" for i in range(6)]
    table = [["sample", "species", "outbreak", *notes]]
    for i, name in enumerate(places):
        outbreak = ["None", "none", "A", "B"][i % 4]
        table.append([name, "Listeria", outbreak, *[f"a long remark {i % 2}"] * 6])
    (folder / "wide.csv").write_text("\n".join(map(",".join, table)))
    return places


def snps(places: dict[str, tuple[int, ...]], a: str, b: str) -> int:
    return sum(abs(x - y) for x, y in zip(places[a], places[b], strict=True))


def check_names_of_points(reader: Reader, figure: str) -> None:
    """The point nearest to each name is its own, as the tooltip tells."""
    script = """
        const [root, found] = [document.querySelector(`#${arguments[0]} svg`), []];
        const points = [...root.querySelectorAll(".markers path")].map((path) => {
          const { x, y, width, height } = path.getBoundingClientRect();
          return { clientX: x + width / 2, clientY: y + height / 2 };
        });
        for (const name of root.querySelectorAll(".names text")) {
          const { left, right, top, bottom } = name.getBoundingClientRect();
          const gap = ({ clientX: x, clientY: y }) =>
            Math.hypot(Math.max(left - x, 0, x - right), Math.max(top - y, 0, y - bottom));
          const [nearest] = points.toSorted((a, b) => gap(a) - gap(b));
          root.dispatchEvent(new PointerEvent("pointermove", nearest));
          found.push([name.textContent, document.querySelector("#tip").textContent]);
        }
        return found;
    """
    found = reader.browser.execute_script(script, figure)
    require(len(found) >= 10, f"many points of {figure} are named: {found}")
    for name, tip in found:
        require(name.endswith("more") or tip.startswith(name), f"{name} is by {tip}")


def check_outbreak(reader: Reader) -> None:
    places = write_outbreak(reader.folder)
    reader.open("report", "snps.csv", "--metadata", "wide.csv", "-o", "snps.html")
    box, cell = reader.one(".scroll"), reader.one("td")
    require(cell.size["height"] < 40, "a name is on one line")
    width = int(str(box.get_property("scrollWidth")))
    require(width > box.size["width"], "the table scrolls sideways")
    twins = "twin_0, twin_1, twin_2, twin_3"
    require(reader.texts("td:last-child")[0] == twins, "all the nearest are named")
    least = reader.texts("td:nth-last-child(2)")
    require(all(map(str.isdigit, least)), f"counts have no decimals: {least}")
    for figure in ("tree", "heatmap", "pcoa"):
        texts = set(reader.save(figure))
        expected = {"Distances: snps.csv", "Groups: outbreak", "none"}
        require(expected <= texts and "None" not in texts, f"{figure} has {expected}")
    check_names_of_points(reader, "pcoa")

    for text, marked, said in [
        ("twin_1", 1, "nearest, at 0"),
        ("nobody", 0, "No sample"),
        ("TWIN", 4, "4 samples match"),
    ]:
        reader.find(text)
        for part in ("tree", "pcoa", "samples"):
            found = reader.texts(f"#{part} .found")
            require(len(found) == marked, f"{text} marks {marked} in {part}")
        require(said in reader.one("#matches").text, f"the page says {said}")

    Select(reader.one("#colour select")).select_by_visible_text("note 3")
    Select(reader.one("#pcoa select")).select_by_visible_text("2 and 3")
    reader.leave_and_return("#pcoa text", "PCo 3")
    require("Groups: note 3" in reader.texts("#tree text"), "Back keeps the grouping")
    reader.check_clean()

    reader.open("report", "snps.csv", "--tree-method", "mst", "-o", "mst.html")
    inside, shortest = {"twin_0"}, []
    while outside := places.keys() - inside:
        length, name = min((snps(places, a, b), b) for a in inside for b in outside)
        inside.add(name)
        shortest.append(length)
    shown = sorted(map(int, reader.texts("#tree .distances text")))
    require(shown == sorted(shortest), f"the edges show their distances: {shown}")
    check_names_of_points(reader, "tree")
    reader.check_clean()


def check_far_neighbour(reader: Reader) -> None:
    """On a comb, a long tooth is far down the tree from its nearest neighbour."""
    teeth = {f"s{i}": (i, 1 if i == 0 else 500) for i in range(100)}
    rows = [
        f"{a}\t{b}\t{abs(x - y) + up + down}"
        for (a, (x, up)), (b, (y, down)) in itertools.combinations(teeth.items(), 2)
    ]
    (reader.folder / "comb.tsv").write_text("\n".join(["a\tb\td", *rows]))
    reader.open("report", "comb.tsv", "--distances", "-o", "comb.html")
    for name in ("s30", "s70", "s99"):
        reader.find(name)
        require({name, "s0"} <= set(reader.texts("#tree text")), f"s0 is by {name}")

    reader.one("#reset").click()
    drag = ActionChains(reader.browser, 0)
    drag.move_to_element_with_offset(reader.one("#heatmap .zoomable"), 0, -350)
    drag.click_and_hold().move_by_offset(20, 700).release().perform()
    script = """
        const [image, copy] = [document.querySelector("#heatmap image"), new Image()];
        copy.src = image.href.baseVal;
        return copy.decode().then(() => copy.width >= image.width.baseVal.value);
    """
    require(reader.browser.execute_script(script), "few columns are not stretched")
    reader.check_clean()


def check_sequences(reader: Reader) -> None:
    """The pages that come straight from sequences: several k, branch support, and a profile."""
    rng = random.Random(1)
    root = rng.choices("ACGT", k=3000)
    with (reader.folder / "s.fa").open("w") as fasta:
        for name in (MARKUP_NAME, "b", "c", "d"):
            letters = (
                rng.choice("ACGT") if rng.random() < 0.05 else base for base in root
            )
            fasta.write(f">{name}\n{''.join(letters)}\n")
    samples = ["s.fa", "--per-record"]

    reader.open("dist", *samples, "-k", "9-13", "-f", "pairs", "--report", "by-k.html")
    require("median" in reader.save("by-k"), "several k give a plot against k")
    reader.find("b")
    require(len(reader.texts("#by-k .found")) == 3, "a sample's pairs are marked")
    Select(reader.one("#by-k select")).select_by_visible_text("c and d")
    require("c and d" in reader.save("by-k"), "a pair is picked from the list")
    reader.find("d")
    point = reader.one("#by-k .found path")
    ActionChains(reader.browser, 0).click(point).perform()
    picked = Select(reader.one("#by-k select")).first_selected_option.text
    require(picked not in ("none", "c and d"), "a click picks another pair")
    reader.check_clean()

    support = ["--tree", "tree.nwk", "--support", "20", "--tree-method", "bme"]
    reader.open("dist", *samples, *support, "--report", "support.html")
    label = re.findall(r"\)(\d+):", (reader.folder / "tree.nwk").read_text())
    shown = set(reader.texts("#tree .support text"))
    require(len(label) == 1 and shown == set(label), f"the tree shows {label}: {shown}")
    reader.check_clean()

    reader.open("profile", *samples, "--report", "profile.html")
    require(MARKUP_NAME in reader.save("spectrum"), "the spectrum names the sample")
    for figure in ("distinct", "repeated", "entropy", "kl"):
        require(bool(reader.texts(f"#{figure} g path")), f"{figure} has its lines")
    Select(reader.one("#k")).select_by_index(0)
    reader.leave_and_return("#spectrum text", "distinct 1-mers")
    reader.check_clean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the bwtdist program")
    parser.add_argument(
        "--matrices-only", action="store_true", help="leave out `dist` and `profile`"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, open_browser(Path(folder)) as browser:
        reader = Reader(args.binary.resolve(), Path(folder), browser)
        for count in (1, 2, 5, 25, 2000):
            check_distances(reader, count)
        check_outbreak(reader)
        check_far_neighbour(reader)
        for count in (1, 2, 2000):
            write_line(reader.folder, count)
            reader.open("report", "m.tsv", "--tree-method", "mst", "-o", "line.html")
            reader.find(MARKUP_NAME)
            require(MARKUP_NAME in reader.save("tree"), "the network names the sample")
            reader.check_clean()
        if not args.matrices_only:
            check_sequences(reader)
    print("check_report: every report works")


if __name__ == "__main__":
    main()
