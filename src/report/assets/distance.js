// The rest of the distance report, and its controls.

const AXES = DATA.pcoa.axes;
const AXIS_PAIRS = [[0, 1], [0, 2], [1, 2]];
const axisChoice = byId("pcoa").querySelector("select");

function pcoaCaption() {
  if (AXES.length === 0) return "All distances are zero, so there is no variance to show.";
  const warnings = DATA.pcoa.warnings.map((text) => `${text[0].toUpperCase()}${text.slice(1)}.`);
  return ["Each axis gives its share of the variance. Both have the same scale.", ...warnings].join(" ");
}

function drawPcoa() {
  const HEIGHT = N <= 10 ? 460 : 620;
  const root = newFigure("pcoa", WIDE, HEIGHT);
  const area = plotArea(WIDE, HEIGHT);
  const chosen = AXIS_PAIRS[Math.max(axisChoice.selectedIndex, 0)];
  const axes = chosen.map((i) => AXES[i] ?? { share: 0, coordinates: NAMES.map(() => 0) });
  const ends = axes.map(({ coordinates }) => [least(coordinates), greatest(coordinates)]);
  const pixels = [area.width, area.height];
  const perPixel = 1.14 * greatest(ends.map(([low, high], i) => (high - low) / pixels[i])) || 0.01;
  const [xAxis, yAxis] = ends.map(([low, high], i) => ({
    low: (low + high - perPixel * pixels[i]) / 2,
    high: (low + high + perPixel * pixels[i]) / 2,
    title: `PCo ${chosen[i] + 1} (${formatShare(axes[i].share)})`,
  }));
  const [x, y] = drawAxes(root, area, xAxis, yAxis);
  const points = NAMES.map((_, sample) => ({
    sample,
    x: x(axes[0].coordinates[sample]),
    y: y(axes[1].coordinates[sample]),
  }));
  if (N <= 40) namePoints(root, points, area, { margin: 14 });
  drawPoints(root, points);
  drawLegend(root, groupLegend(), area.x);
}

function median(values) {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const PAIRS = DATA.byK?.pairs ?? [];
const pairChoice = byId("by-k").querySelector("select");
const pairLabel = ([a, b]) => `${NAMES[a]} and ${NAMES[b]}`;

function byKCaption(marked) {
  const all = (N * (N - 1)) / 2;
  const which = PAIRS.length < all ? `, for ${formatCount(PAIRS.length)} of the ${formatCount(all)} pairs` : "";
  const absent = view.found.size > 0 && marked === 0 ? " None of them has a sample that was found." : "";
  return `A line for each pair of samples${which}. Click a line to pick its pair.${absent}`;
}

function drawByK() {
  if (PAIRS.length === 0) return;
  const { measure, ks, values } = DATA.byK;
  const other = { label: view.groups ? "other pairs" : "pair", ...styleOf(0) };
  const within = { label: `pairs within a group of ${view.grouping}`, ...styleOf(1) };
  const found = { label: `pairs of ${someOf([...view.found].map((i) => NAMES[i]), 1)}`, ...styleOf(0), colour: FOUND, marked: true };
  const middle = { label: "median", ...styleOf(0), colour: INK, bold: true };
  const styleOfPair = ([a, b]) => {
    if (view.found.has(a) || view.found.has(b)) return found;
    return view.groups?.[a] && view.groups[a] === view.groups[b] ? within : other;
  };
  const lines = PAIRS.map((pair, i) => ({ ...styleOfPair(pair), label: pairLabel(pair), values: values[i], option: i + 1 }));
  const marked = lines.filter((line) => line.marked);
  const picked = lines.filter((line) => line.option === pairChoice.selectedIndex);
  const onTop = [
    { ...middle, values: ks.map((_, i) => median(values.map((line) => line[i]))) },
    ...picked.map((line) => ({ ...line, colour: "#882255", bold: true })),
  ];
  byId("by-k").hidden = false;
  byId("by-k").querySelector(".caption").textContent = byKCaption(marked.length);
  drawLines("by-k", {
    width: WIDE,
    height: 420,
    xs: ks,
    xAxis: { title: "k" },
    yAxis: { title: measure },
    series: [...lines.filter((line) => !line.marked), ...marked, ...onTop],
    legend: [view.groups && within, other, marked.length > 0 && found, ...onTop].filter(Boolean),
    format: (value) => formatValue(value, 6),
    pick: (line) => choose(pairChoice, "selectedIndex", line?.option ?? 0),
  });
}

/** The names of the samples that are nearest to `sample`. */
function nearestNames(sample) {
  const [samples, , count] = DATA.summary.nearest[sample];
  return someOf(samples.map((other) => NAMES[other]), samples.length, count);
}

function sampleColumns() {
  const formats = { count: formatCount, value: formatValue };
  const columns = [
    { title: "sample", values: NAMES },
    ...DATA.groupings.map(([title, values]) => ({ title, values })),
    ...DATA.columns.map(([title, values, kind]) => ({ title, values, format: formats[kind] })),
  ];
  if (!DATA.summary) return columns;
  const { means, nearest } = DATA.summary;
  return [
    ...columns,
    { title: "mean distance", values: means, format: formatDistance },
    { title: "least distance", values: nearest.map(([, distance]) => distance), format: formatDistance },
    { title: "nearest samples", values: NAMES.map((_, sample) => nearestNames(sample)) },
  ];
}

function zoomTo(rows, columns = rows) {
  Object.assign(view, { rows, columns });
  const shown = rows[1] - rows[0];
  const whole = shown === N && columns[1] - columns[0] === N;
  byId("reset").hidden = whole && byId("find").value === "";
  byId("status").textContent = whole ? "" : `${formatCount(shown)} of ${formatCount(N)} rows in view`;
  (DATA.edges ? drawSpanningTree : drawTree)();
  drawHeatmap();
}

/** The rows that hold some samples, and a few more. For one sample, they hold its nearest too. */
function rowsAround(samples) {
  const FEWEST = 40;
  const nearest = samples.length === 1 ? (DATA.summary?.nearest[samples[0]][0] ?? []) : [];
  const rows = [...samples, ...nearest].map((sample) => ROW_OF[sample]);
  const span = greatest(rows) + 1 - least(rows);
  const count = Math.min(Math.max(span, FEWEST), N);
  const first = clamp(least(rows) - ((count - span) >> 1), 0, N - count);
  return [first, first + count];
}

function describeMatches(samples) {
  if (samples.length === 0) return "No sample has that name";
  if (samples.length > 1) return `${formatCount(samples.length)} samples match: ${someOf(samples.map((i) => NAMES[i]), 3)}`;
  const distance = DATA.summary?.nearest[samples[0]][1];
  return NAMES[samples[0]] + (DATA.summary ? `: nearest, at ${formatDistance(distance)}: ${nearestNames(samples[0])}` : "");
}

/** Marks the sample that has the name in the search box, or else all that hold its text. */
function find() {
  const typed = byId("find").value;
  const text = typed.trim().toLowerCase();
  const exact = [typed, typed.trim()].map((name) => NAMES.indexOf(name)).filter((sample) => sample >= 0);
  const partial = range(0, N).filter((sample) => text !== "" && NAMES[sample].toLowerCase().includes(text));
  const samples = exact.length > 0 ? [exact[0]] : partial;
  view.found = new Set(samples);
  byId("matches").textContent = text === "" ? "" : describeMatches(samples);
  zoomTo(samples.length > 0 ? rowsAround(samples) : [0, N]);
  drawPcoa();
  drawByK();
  tableRows.forEach((row, sample) => row.classList.toggle("found", view.found.has(sample)));
  const box = byId("samples").querySelector(".scroll");
  box.scrollTop = samples.length > 0 ? tableRows[samples[0]].offsetTop - box.clientHeight / 2 : 0;
}

const groupChoice = byId("colour").querySelector("select");

function colour() {
  chooseGrouping(groupChoice.selectedIndex);
  zoomTo(view.rows, view.columns);
  drawPcoa();
  drawByK();
}

/** Sets a control as the reader would. */
function choose(control, property, value) {
  control[property] = value;
  control.onchange();
}

function connectControls() {
  for (const name of NAMES) html(byId("names"), "option", { value: name });
  onChoice(byId("find"), find);
  byId("reset").onclick = () => choose(byId("find"), "value", "");

  for (const [title] of DATA.groupings) html(groupChoice, "option", {}, title);
  groupChoice.selectedIndex = firstGrouping();
  byId("colour").hidden = DATA.groupings.length < 2;
  onChoice(groupChoice, colour);

  for (const [a, b] of AXIS_PAIRS) html(axisChoice, "option", {}, `${a + 1} and ${b + 1}`);
  axisChoice.parentNode.hidden = AXES.length < 3;
  onChoice(axisChoice, drawPcoa);

  for (const label of ["none", ...PAIRS.map(pairLabel)]) html(pairChoice, "option", {}, label);
  onChoice(pairChoice, drawByK);
}

showFacts([["samples", formatCount(N)], ["pairs", formatCount((N * (N - 1)) / 2)]]);
if (DATA.summary) {
  showFacts(["smallest", "mean", "largest"].map((key) => [`${key} distance`, formatDistance(DATA.summary[key])]));
}
if (FLAGS.some(Boolean)) showFacts([["flagged samples (⚠)", formatCount(FLAGS.filter(Boolean).length)]]);
byId("tree").querySelector(".caption").textContent = DATA.edges ? SPANNING_CAPTION : treeCaption();
byId("pcoa").querySelector(".caption").textContent = pcoaCaption();
const tableRows = drawTable(byId("samples").querySelector("table"), sampleColumns());
connectControls();
colour();
