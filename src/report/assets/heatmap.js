// The heatmap, in the order of the tree.

/** A cell stands for this many samples a side: 1, unless the matrix is very large. */
const BLOCK = DATA.heatmap.block;

const SIDE_TREE = 144;

const CELLS = (() => {
  const text = atob(DATA.heatmap.cells);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new DataView(bytes.buffer);
})();

function cellAt(row, column) {
  const i = Math.floor(Math.max(row, column) / BLOCK);
  const j = Math.floor(Math.min(row, column) / BLOCK);
  return CELLS.getFloat32(4 * ((i * (i + 1)) / 2 + j), true);
}

// Navy through teal to cream. Lightness rises all the way, so the order survives colour blindness
// and a grey print.
const RAMP_STOPS = [[16, 32, 84], [30, 86, 150], [42, 146, 170], [128, 200, 178], [250, 245, 200]];
const RAMP = range(0, 256).map((level) => {
  const at = (level / 255) * (RAMP_STOPS.length - 1);
  const [below, above] = [RAMP_STOPS[Math.floor(at)], RAMP_STOPS[Math.ceil(at)]];
  return below.map((value, channel) => Math.round(value + (above[channel] - value) * (at % 1)));
});

/** Maps the distances in view to levels of the ramp. The diagonal would only waste its range, as would a failed sample's million SNPs. */
function colourScale() {
  let [low, high] = [Infinity, 0];
  for (let row = view.rows[0]; row < view.rows[1]; row += BLOCK) {
    for (let column = view.columns[0]; column < view.columns[1]; column += BLOCK) {
      if (row === column) continue;
      const value = cellAt(row, column);
      if (value >= 1e6 && (FLAGS[ORDER[row]] || FLAGS[ORDER[column]])) continue;
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  if (low >= high) [low, high] = [0, high || 1];
  const level = (value) => clamp(Math.round((255 * (value - low)) / (high - low)), 0, 255);
  return { low, high, level };
}

/** Few cells are shapes, with their values if those fit. */
function drawCells(root, area, [across, down], { level }) {
  const cells = svg(root, "g", { "shape-rendering": "crispEdges", "text-anchor": "middle" });
  range(...view.rows).forEach((row, i) => {
    range(...view.columns).forEach((column, j) => {
      const [x, y, value] = [area.x + j * across, area.y + i * down, cellAt(row, column)];
      svg(cells, "rect", { x, y, width: across, height: down, fill: `rgb(${RAMP[level(value)]})` });
      if (across < 54 || down < 18) return;
      const fill = level(value) < 135 ? "#fff" : INK;
      svg(cells, "text", { x: x + across / 2, y: y + down / 2 + 4, fill }, formatDistance(value, 3));
    });
  });
}

/** Many cells are one picture. A viewer blurs one that it must enlarge, so few cells each get several pixels. */
function drawCellImage(root, area, { level }) {
  const pixels = ([first, end]) => {
    const cells = Math.min(end - first, Math.ceil(N / BLOCK));
    return cells * Math.ceil(area.width / cells);
  };
  const [width, height] = [pixels(view.columns), pixels(view.rows)];
  const under = ([first, end], count) => range(0, count).map((i) => first + Math.floor((i * (end - first)) / count));
  const [rows, columns] = [under(view.rows, height), under(view.columns, width)];
  const image = new ImageData(width, height);
  let at = 0;
  for (const row of rows) {
    for (const column of columns) {
      const colour = RAMP[level(cellAt(row, column))];
      for (let channel = 0; channel < 3; channel++) image.data[at++] = colour[channel];
      image.data[at++] = 255;
    }
  }
  const canvas = html(null, "canvas", { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  const picture = svg(root, "image", { ...area, preserveAspectRatio: "none" });
  // Drawing programs know the older spelling best.
  picture.setAttributeNS("http://www.w3.org/1999/xlink", "xlink:href", canvas.toDataURL());
}

function drawColourBar(root, x, width, { low, high }) {
  const gradient = svg(svg(root, "defs"), "linearGradient", { id: "ramp" });
  RAMP_STOPS.forEach((colour, i) => {
    svg(gradient, "stop", { offset: i / (RAMP_STOPS.length - 1), "stop-color": `rgb(${colour})` });
  });
  svg(root, "text", { x: x - 10, y: 13, "text-anchor": "end" }, "distance");
  svg(root, "rect", { x, y: 3, width, height: 12, fill: "url(#ramp)", stroke: GRID });
  for (const tick of linearTicks(low, high, 6, DATA.whole)) {
    const at = x + ((tick - low) / (high - low)) * width;
    svg(root, "path", { d: `M${at} 15v4`, stroke: MUTED });
    svg(root, "text", { x: at, y: 31, fill: MUTED, "text-anchor": "middle" }, formatTick(tick));
  }
}

/** Where the cells go, and how much room the names beside and below them take. */
function heatmapLayout() {
  const counts = [view.columns, view.rows].map(([first, end]) => end - first);
  const [below, beside] = [view.columns, view.rows].map((rows, i) =>
    counts[i] <= 64 ? namesWidth(rows, 12, 190) + 8 : 0,
  );
  const margin = SIDE_TREE + 6 + (view.groups ? 14 : 0);
  const side = Math.min(WIDE - margin - beside - 12, greatest(counts) * 84, 820);
  const x = (WIDE - side - beside + margin) / 2;
  const area = { x, y: view.groups ? 58 : 44, width: side, height: side };
  return { area, margin, beside, below, counts, steps: counts.map((count) => side / count) };
}

function drawHeatmapNames(root, { area, beside, below, steps: [across, down] }) {
  if (beside > 0) {
    ORDER.slice(...view.rows).forEach((sample, i) => {
      const transform = `translate(${area.x + area.width + 6} ${area.y + (i + 0.5) * down})`;
      drawName(root, sample, Math.min(down - 1, 12), beside - 8, { transform });
    });
  }
  if (below > 0) {
    ORDER.slice(...view.columns).forEach((sample, j) => {
      const transform = `translate(${area.x + (j + 0.5) * across} ${area.y + area.height + 6}) rotate(-90)`;
      drawName(root, sample, Math.min(across - 1, 12), below - 8, { transform, "text-anchor": "end" });
    });
  }
}

/** The tree left of the cells, with dotted lines from its tips to their rows where there is room. */
function drawSideTree(root, { area, margin, beside, steps: [, down] }) {
  const left = area.x - margin;
  const x = drawBranches(root, { ...area, x: left, width: SIDE_TREE });
  if (beside === 0) return;
  const leader = (leaf, i) => `M${x(NODES[leaf].depth)} ${area.y + (i + 0.5) * down}H${left + SIDE_TREE}`;
  const d = ORDER.slice(...view.rows).map(leader).join("");
  svg(root, "path", { d, stroke: "#9aa6b2", "stroke-dasharray": "1 3" });
}

function describeCell(area, { x, y }) {
  const [across, down] = [(x - area.x) / area.width, (y - area.y) / area.height];
  if (across < 0 || across >= 1 || down < 0 || down >= 1) return null;
  const [row] = narrow(view.rows, [down, down]);
  const [column] = narrow(view.columns, [across, across]);
  const value = formatDistance(cellAt(row, column), 6);
  return [
    BLOCK > 1 ? `${value} (mean of a block of ${BLOCK} × ${BLOCK})` : value,
    describeSample(ORDER[row]),
    describeSample(ORDER[column]),
  ];
}

function drawHeatmap() {
  const layout = heatmapLayout();
  const { area, counts, steps } = layout;
  const root = newFigure("heatmap", WIDE, area.y + area.height + layout.below + 8);
  const scale = colourScale();
  if (greatest(counts) <= 64 && BLOCK === 1) drawCells(root, area, steps, scale);
  else drawCellImage(root, area, scale);
  drawColourBar(root, area.x, 340, scale);
  drawSideTree(root, layout);
  drawHeatmapNames(root, layout);
  if (view.groups) {
    drawGroupStrip(root, view.rows, steps[1], `translate(${area.x - 14} ${area.y})`);
    drawGroupStrip(root, view.columns, steps[0], `translate(${area.x} ${area.y - 4}) rotate(-90)`);
  }
  drawLegend(root, groupLegend());
  onHover(root, (point) => describeCell(area, point));
  onDrag(root, area, (across, down) => zoomTo(narrow(view.rows, down), narrow(view.columns, across)));
}
