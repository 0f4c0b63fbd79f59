// The k-mer profile report.

const { ks: KS, samples: SAMPLES } = DATA;
const [K_MIN, K_MAX] = DATA.suggested;
const span = (from, to) => (from === to ? `${from}` : `${from}–${to}`);

// Past this many lines, colours tell nothing apart, and the tooltip names a line instead.
const COLOURED = SAMPLES.length <= 20;
const STYLES = SAMPLES.map(({ name }, i) => ({ label: name, ...styleOf(COLOURED ? i : 0) }));
const seriesOf = (values) => SAMPLES.map((sample, i) => ({ ...STYLES[i], values: values(sample) }));

// The spectrum shows at least this many counts.
const FEWEST_COUNTS = 10;

const CURVES = [
  { key: "distinct", title: "distinct k-mers", log: true, format: formatCount },
  { key: "repeated", title: "repeated k-mers", log: true, format: formatCount },
  { key: "entropy", title: "entropy (bits)", format: formatValue },
  { key: "kl", title: "KL divergence (bits)", format: formatValue },
];

function drawCurve({ key, title, log, format }) {
  drawLines(key, {
    width: 482,
    height: 320,
    xs: KS,
    xAxis: { title: "k" },
    yAxis: { title, log },
    series: seriesOf((sample) => sample[key]),
    legend: SAMPLES.length <= 8 ? STYLES : [],
    band: { from: K_MIN, to: K_MAX, label: `suggested: ${span(K_MIN, K_MAX)}` },
    format,
  });
}

function showK(at) {
  const [first, last] = DATA.counts;
  // A genome's counts end early, and would be squeezed against the axis.
  const ends = SAMPLES.map((sample) => sample.spectrum[at].findLastIndex((kmers) => kmers > 0) + 1);
  const shown = Math.min(last + 1 - first, Math.max(FEWEST_COUNTS, greatest(ends)));
  drawLines("spectrum", {
    width: WIDE,
    height: 400,
    xs: range(first, first + shown),
    xAxis: { title: "occurrences", format: (count) => (count === last ? `≥ ${count}` : `${count}`) },
    yAxis: { title: `distinct ${KS[at]}-mers`, log: true },
    series: seriesOf((sample) => sample.spectrum[at].slice(0, shown)),
    legend: COLOURED ? STYLES : [],
    format: formatCount,
  });
  byId("samples").querySelector(".caption").textContent = `At k = ${KS[at]}. Click a heading to sort.`;
  drawTable(byId("samples").querySelector("table"), [
    { title: "sample", values: SAMPLES.map(({ name }) => name) },
    ...CURVES.map((curve) => ({ ...curve, values: SAMPLES.map((sample) => sample[curve.key][at]) })),
  ]);
}

showFacts([
  ["samples", formatCount(SAMPLES.length)],
  ["k profiled", span(least(KS), greatest(KS))],
  ["suggested k", span(K_MIN, K_MAX)],
]);
CURVES.forEach(drawCurve);

const kChoice = byId("k");
const gaps = KS.map((k) => Math.abs(k - (K_MIN + K_MAX) / 2));
for (const k of KS) html(kChoice, "option", {}, k);
kChoice.selectedIndex = gaps.indexOf(least(gaps));
onChoice(kChoice, () => showK(kChoice.selectedIndex));
showK(kChoice.selectedIndex);
