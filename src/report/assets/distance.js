// The rest of the distance report, and its controls.

const AXES = DATA.pcoa.axes;
const AXIS_PAIRS = [[0, 1], [0, 2], [1, 2]];
const axisChoice = byId("pcoa").querySelector("select");

function pcoaCaption() {
  if (AXES.length === 0) return "All distances are zero, so there is no variance to show.";
  const { negativeShare, bounded } = DATA.pcoa;
  const share = `${bounded ? "at least " : ""}${formatShare(negativeShare)}`;
  const sentences = ["Each axis gives its share of the variance. Both have the same scale."];
  if (negativeShare >= 0.01) {
    sentences.push(`The distances are not Euclidean: negative eigenvalues come to ${share} of the positive ones.`);
  }
  if (bounded) sentences.push("With this many samples, the shares are upper bounds.");
  return sentences.join(" ");
}

/** Names those points that have room for it beside them. */
function namePoints(root, points, area) {
  const taken = points.map(({ x, y }) => ({ left: x - 5, right: x + 5, y }));
  for (const { x, y, sample } of points) {
    const text = shorten(LABELS[sample], 200);
    const width = textWidth(text);
    const places = [0, -13, 13].flatMap((down) =>
      [x + 9, x - 9 - width].map((left) => ({ left, right: left + width, y: y + down })),
    );
    const clear = (a) => taken.every((b) => a.right < b.left || b.right < a.left || Math.abs(a.y - b.y) >= 12);
    // A name that ends near a point elsewhere would seem to be that point's.
    const others = points.filter((other) => Math.hypot(other.x - x, other.y - y) > 12);
    const plain = (a) => others.every((b) => b.x < a.left - 18 || b.x > a.right + 18 || Math.abs(a.y - b.y) > 16);
    const place = places.find((a) => a.left > area.x && a.right < area.x + area.width && clear(a) && plain(a));
    if (!place) continue;
    taken.push(place);
    svg(root, "text", { x: place.left, y: place.y + 4, fill: MUTED }, text);
  }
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
  const markers = svg(root, "g", { "fill-opacity": N > 200 ? 0.65 : 0.85 });
  for (const point of points) drawMarker(markers, point.x, point.y, N > 200 ? 3 : 5.5, sampleStyle(point.sample));
  if (N <= 40) namePoints(root, points, area);
  if (view.found !== null) {
    const { x: cx, y: cy } = points[view.found];
    svg(root, "circle", { cx, cy, r: 11, fill: "none", stroke: "#d55e00", "stroke-width": 2.5 });
  }
  hoverPoints(root, points, ({ sample }) => [describeSample(sample)]);
  drawLegend(root, groupLegend(), area.x);
}

function median(values) {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function drawByK() {
  if (!DATA.byK?.pairs.length) return;
  const { measure, ks, pairs, values } = DATA.byK;
  const section = byId("by-k");
  const all = (N * (N - 1)) / 2;
  const which = pairs.length < all ? `, for ${formatCount(pairs.length)} of the ${formatCount(all)} pairs` : "";
  section.hidden = false;
  section.querySelector(".caption").textContent = `A line for each pair of samples${which}.`;

  const other = { label: view.groups ? "other pairs" : "pair", ...styleOf(0) };
  const within = { label: "pairs within a group", ...styleOf(1) };
  const middle = { label: "median", colour: INK, shape: SHAPES[0], bold: true };
  const series = pairs.map(([a, b], i) => ({
    ...(view.groups?.[a] && view.groups[a] === view.groups[b] ? within : other),
    label: `${NAMES[a]} and ${NAMES[b]}`,
    values: values[i],
  }));
  series.push({ ...middle, values: ks.map((_, i) => median(values.map((line) => line[i]))) });
  drawLines("by-k", {
    width: WIDE,
    height: 420,
    xs: ks,
    xAxis: { title: "k" },
    yAxis: { title: measure },
    series,
    legend: view.groups ? [within, other, middle] : [other, middle],
    format: (value) => formatValue(value, 6),
  });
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
    { title: "mean distance", values: means, format: formatValue },
    { title: "least distance", values: nearest.map(([, distance]) => distance), format: formatValue },
    { title: "nearest sample", values: nearest.map(([sample]) => NAMES[sample]) },
  ];
}

function zoomTo(rows, columns = rows) {
  Object.assign(view, { rows, columns });
  const shown = rows[1] - rows[0];
  const whole = shown === N && columns[1] - columns[0] === N;
  byId("reset").hidden = whole && view.found === null;
  byId("status").textContent = whole ? "" : `${formatCount(shown)} of ${formatCount(N)} rows in view`;
  drawTree();
  drawHeatmap();
}

/** Marks the sample with that name, or else the first that holds the text, among its neighbours. */
function find(text) {
  const AROUND = 40;
  const holds = (name) => name.toLowerCase().includes(text.toLowerCase());
  const sample = NAMES.includes(text) ? NAMES.indexOf(text) : NAMES.findIndex(holds);
  if (sample < 0) {
    byId("status").textContent = "No sample has that name";
    return;
  }
  view.found = text === "" ? null : sample;
  const first = clamp(ROW_OF[sample] - AROUND / 2, 0, Math.max(N - AROUND, 0));
  zoomTo(view.found === null ? [0, N] : [first, Math.min(first + AROUND, N)]);
  drawPcoa();
  tableRows.forEach((row, i) => (row.style.background = i === view.found ? HIGHLIGHT : ""));
  const box = byId("samples").querySelector(".scroll");
  box.scrollTop = view.found === null ? 0 : tableRows[sample].offsetTop - box.clientHeight / 2;
}

function colourBy(grouping) {
  chooseGrouping(grouping);
  zoomTo(view.rows, view.columns);
  drawPcoa();
  drawByK();
}

function connectControls() {
  for (const name of NAMES) html(byId("names"), "option", { value: name });
  byId("find").onchange = () => find(byId("find").value.trim());
  byId("reset").onclick = () => find((byId("find").value = ""));

  const groupChoice = byId("colour").querySelector("select");
  for (const [title] of DATA.groupings) html(groupChoice, "option", {}, title);
  byId("colour").hidden = DATA.groupings.length < 2;
  groupChoice.onchange = () => colourBy(groupChoice.selectedIndex);

  for (const [a, b] of AXIS_PAIRS) html(axisChoice, "option", {}, `${a + 1} and ${b + 1}`);
  axisChoice.parentNode.hidden = AXES.length < 3;
  axisChoice.onchange = drawPcoa;
}

showFacts([["samples", formatCount(N)], ["pairs", formatCount((N * (N - 1)) / 2)]]);
if (DATA.summary) {
  showFacts(["smallest", "mean", "largest"].map((key) => [`${key} distance`, formatValue(DATA.summary[key])]));
}
if (FLAGS.some(Boolean)) showFacts([["flagged samples (⚠)", formatCount(FLAGS.filter(Boolean).length)]]);
byId("tree").querySelector(".caption").textContent = treeCaption();
byId("pcoa").querySelector(".caption").textContent = pcoaCaption();
const tableRows = drawTable(byId("samples").querySelector("table"), sampleColumns());
connectControls();
colourBy(0);
