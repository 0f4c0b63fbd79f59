// Axes, markers, legends and line charts.

const WIDE = 1026;

// The first seven are Okabe and Ito's, which stay apart under the common kinds of colour blindness.
// Twelve colours and five shapes repeat only after 60 groups.
const COLOURS = [
  "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00",
  "#3d3d3d", "#882255", "#999933", "#332288", "#e6d335", "#8c5a2b",
];
const SHAPES = [
  "M-1 0A1 1 0 0 0 1 0A1 1 0 0 0-1 0",
  "M-.9-.9H.9V.9H-.9Z",
  "M0-1.2L1.15.9H-1.15Z",
  "M0-1.25L1.25 0 0 1.25-1.25 0Z",
  "M0 1.2L1.15-.9H-1.15Z",
];
const styleOf = (i) => ({ colour: COLOURS[i % COLOURS.length], shape: SHAPES[i % SHAPES.length] });

function drawMarker(parent, x, y, radius, { colour, shape }) {
  const transform = `translate(${x.toFixed(2)} ${y.toFixed(2)}) scale(${radius})`;
  return svg(parent, "path", { d: shape, transform, fill: colour });
}

/** Adds a legend under the figure, which grows to hold it. An entry has a `label`, and a style unless it is a heading. */
function drawLegend(root, entries, left = 8) {
  const MOST = COLOURS.length * SHAPES.length;
  if (entries.length === 0) return;
  const { width, height } = root.viewBox.baseVal;
  let [x, y] = [left, height + 12];
  const place = (text, style) => {
    const room = textWidth(text) + 32;
    if (x + room > width) [x, y] = [left, y + 20];
    if (style) drawMarker(root, x + 5, y, 4.5, style);
    svg(root, "text", { x: style ? x + 15 : x, y: y + 4, fill: style ? INK : MUTED }, text);
    x += style ? room : room - 15;
  };
  const styled = entries.filter((entry) => entry.colour);
  for (const { label } of entries.filter((entry) => !entry.colour)) place(shorten(label, 480));
  for (const entry of styled.slice(0, MOST)) place(shorten(entry.label, 300), entry);
  if (styled.length > MOST) place(`and ${formatCount(styled.length - MOST)} more`);
  resizeFigure(root, width, y + 12);
}

/** The least of 1, 2 or 5 times a power of ten that reaches `size`. */
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((multiple) => multiple * power >= size * 0.999999);
}

function linearTicks(low, high, count, whole = false) {
  const step = Math.max(roundStep((high - low) / count), whole ? 1 : 0);
  const ticks = range(Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9) + 1);
  return ticks.map((i) => Number((i * step).toPrecision(12)));
}

function formatTick(value) {
  const [size, suffix] = [[1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([size]) => Math.abs(value) >= size) ?? [1, ""];
  return `${Number((value / size).toPrecision(12))}${suffix}`.replace("-", "−");
}

/** Maps an axis (`low`, `high`, and optionally `log` or `whole`) to pixels, and picks its ticks. */
function makeScale(axis, from, to) {
  const warp = axis.log ? Math.log10 : (value) => value;
  let [low, high] = [warp(axis.low), warp(axis.high)];
  if (!Number.isFinite(high - low)) [low, high] = [0, 1];
  if (low === high) [low, high] = [low === 0 ? 0 : low - 1, high + 1];
  if (axis.log) [low, high] = [Math.floor(low), Math.ceil(high)];
  const scale = (value) => from + ((warp(value) - low) / (high - low)) * (to - from);
  const ticks = linearTicks(low, high, Math.abs(to - from) / 48, axis.log || axis.whole);
  scale.ticks = axis.log ? ticks.map((power) => 10 ** power) : ticks;
  return scale;
}

const plotArea = (width, height) => ({ x: 68, y: 22, width: width - 88, height: height - 70 });

/** Draws the grid and the two axes, and returns their scales. */
function drawAxes(root, area, xAxis, yAxis) {
  const [right, bottom] = [area.x + area.width, area.y + area.height];
  const x = makeScale(xAxis, area.x, right);
  const y = makeScale(yAxis, bottom, area.y);
  const labels = svg(root, "g", { fill: MUTED, "text-anchor": "middle" });
  for (const tick of x.ticks) {
    svg(root, "path", { d: `M${x(tick)} ${area.y}V${bottom}`, stroke: GRID });
    svg(labels, "text", { x: x(tick), y: bottom + 17 }, (xAxis.format ?? formatTick)(tick));
  }
  for (const tick of y.ticks) {
    svg(root, "path", { d: `M${area.x} ${y(tick)}H${right}`, stroke: GRID });
    svg(labels, "text", { x: area.x - 7, y: y(tick) + 4, "text-anchor": "end" }, formatTick(tick));
  }
  svg(root, "path", { d: `M${area.x} ${area.y}V${bottom}H${right}`, stroke: "#9aa6b2", fill: "none" });
  const titles = svg(root, "g", { "font-size": 13, "text-anchor": "middle" });
  svg(titles, "text", { x: area.x + area.width / 2, y: bottom + 38 }, xAxis.title);
  const transform = `translate(14 ${area.y + area.height / 2}) rotate(-90)`;
  svg(titles, "text", { transform }, yAxis.title);
  return [x, y];
}

/** Rings the point nearest to the pointer, and shows what `describe` says of it. A click gives it to `pick`. */
function hoverPoints(root, points, describe, pick) {
  const REACH = 24;
  const ring = svg(root, "circle", { r: 0, fill: "none", stroke: INK, "stroke-width": 1.5 });
  const nearestTo = ({ x, y }) => {
    let [nearest, gap] = [null, REACH];
    for (const point of points) {
      const distance = Math.hypot(point.x - x, point.y - y);
      if (distance < gap) [nearest, gap] = [point, distance];
    }
    return nearest;
  };
  if (pick) root.onclick = (event) => pick(nearestTo(pointer(root, event)));
  onHover(root, (place) => {
    const nearest = nearestTo(place);
    adopt(null, ring, nearest ? { cx: nearest.x, cy: nearest.y, r: 8 } : { r: 0 });
    return nearest && describe(nearest);
  });
}

function drawBand(root, area, x, { from, to, label }) {
  const [left, right] = [from - 0.5, to + 0.5].map((k) => clamp(x(k), area.x, area.x + area.width));
  if (right <= left) return;
  const band = { x: left, y: area.y, width: right - left, height: area.height };
  svg(root, "rect", { ...band, fill: "#009e73", opacity: 0.11 });
  const middle = Math.min((left + right) / 2, area.x + area.width - textWidth(label) / 2);
  svg(root, "text", { x: middle, y: area.y - 7, "text-anchor": "middle", fill: "#007555" }, label);
}

/**
 * One line per series (`label`, `values`, a style, and optionally `bold` or `marked`) over the whole numbers
 * `xs`. A line breaks at a missing value, and at zero on a logarithmic axis. A click gives a line to `pick`.
 */
function drawLines(id, { width, height, xs, xAxis, yAxis, series, legend, band, format, pick }) {
  const root = newFigure(id, width, height);
  const area = plotArea(width, height);
  const drawable = (value) => value !== null && (!yAxis.log || value > 0);
  const all = series.flatMap((line) => line.values.filter(drawable));
  const [x, y] = drawAxes(
    root,
    area,
    { low: least(xs) - 0.5, high: greatest(xs) + 0.5, whole: true, ...xAxis },
    { low: Math.min(least(all), yAxis.log ? Infinity : 0), high: greatest(all) * 1.04, ...yAxis },
  );
  if (band) drawBand(root, area, x, band);
  const opacity = clamp(4.5 / Math.sqrt(series.length), 0.1, 1);
  const dotted = series.length <= 12 && xs.length <= 64;
  const points = [];
  for (const line of series) {
    const group = svg(root, "g", line.marked ? { class: "found" } : { opacity: line.bold ? 1 : opacity });
    let d = "";
    line.values.forEach((value, i) => {
      if (!drawable(value)) return;
      const point = { x: x(xs[i]), y: y(value), line, i };
      const [before, after] = [i - 1, i + 1].map((j) => drawable(line.values[j] ?? null));
      d += `${before ? "L" : "M"}${point.x.toFixed(1)} ${point.y.toFixed(1)}`;
      if (dotted || !(before || after)) drawMarker(group, point.x, point.y, 2.6, line);
      points.push(point);
    });
    svg(group, "path", { d, fill: "none", stroke: line.colour, "stroke-width": line.bold ? 3 : 1.5 });
  }
  const describe = ({ line, i }) => [format(line.values[i]), line.label, `${xAxis.title}: ${(xAxis.format ?? String)(xs[i])}`];
  hoverPoints(root, points, describe, pick && ((point) => pick(point?.line)));
  drawLegend(root, legend, area.x);
}
