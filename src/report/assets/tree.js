// The tree. Leaves come first in DATA.tree, and each inner node after its children.

/** Each node with its distance from the root, its place down the page, and the rows below it. */
const NODES = (() => {
  const nodes = DATA.tree.map(([length, children, support]) => ({ length, children, support, depth: 0 }));
  nodes.forEach((node, i) => {
    node.children = node.children.map((child) => nodes[child]).sort((a, b) => a.first - b.first);
    const [top, bottom] = [node.children[0], node.children.at(-1)];
    if (top) Object.assign(node, { first: top.first, end: bottom.end, row: (top.row + bottom.row) / 2 });
    else Object.assign(node, { first: ROW_OF[i], end: ROW_OF[i] + 1, row: ROW_OF[i] + 0.5 });
  });
  for (const node of [...nodes].reverse()) {
    for (const child of node.children) child.depth = node.depth + child.length;
  }
  return nodes;
})();

const SUPPORTED = NODES.filter((node) => node.support !== undefined);

function treeCaption() {
  const support = "The number on a branch is the percentage of replicates that have it. ";
  const names = SUPPORTED.length > 0 ? "names and numbers" : "names";
  return `${DATA.treeCaption} ${SUPPORTED.length > 0 ? support : ""}Drag over rows to zoom; ${names} show for up to 120.`;
}

/** Writes the support above the end of each branch whose samples are all in view. */
function drawSupport(parent, x, area, step) {
  const [first, end] = view.rows;
  const labels = svg(parent, "g", { class: "support", fill: MUTED, "font-size": 9, "text-anchor": "end", ...HALO });
  for (const node of SUPPORTED.filter((node) => node.first >= first && node.end <= end)) {
    const right = Math.max(x(node.depth) - 3, textWidth(`${node.support}`, 9));
    svg(labels, "text", { x: right, y: area.y + (node.row - first) * step - 3 }, node.support);
  }
}

/** Draws the branches that lead to the rows in view, and returns the map from depth to x. */
function drawBranches(parent, area) {
  const [first, end] = view.rows;
  const top = NODES.find((node) => node.first <= first && node.end >= end);
  const span = greatest(ORDER.slice(first, end).map((leaf) => NODES[leaf].depth)) - top.depth;
  const x = (depth) => area.x + (span > 0 ? ((depth - top.depth) / span) * area.width : 0);
  const step = area.height / (end - first);
  const y = (row) => (area.y + (clamp(row, first, end) - first) * step).toFixed(2);
  let d = "";
  for (const stack = [top]; stack.length > 0; ) {
    const node = stack.pop();
    if (node.children.length === 0) continue;
    const left = x(node.depth).toFixed(2);
    d += `M${left} ${y(node.children[0].row)}V${y(node.children.at(-1).row)}`;
    for (const child of node.children) {
      if (child.end <= first || child.first >= end) continue;
      d += `M${left} ${y(child.row)}H${x(child.depth).toFixed(2)}`;
      stack.push(child);
    }
  }
  const pen = { stroke: "#3a4856", "stroke-width": clamp(step, 0.7, 1.4), "stroke-linecap": "square" };
  svg(parent, "path", { d, fill: "none", ...pen });
  return Object.assign(x, { span });
}

function drawScaleBar(root, x, area) {
  if (!(x.span > 0)) return;
  const length = roundStep(x.span / 12);
  const [width, y] = [(length / x.span) * area.width, area.y + area.height + 20];
  svg(root, "path", { d: `M${area.x} ${y - 4}v4h${width}v-4`, fill: "none", stroke: MUTED });
  svg(root, "text", { x: area.x + width + 8, y: y + 2, fill: MUTED }, formatTick(length));
}

function drawTree() {
  const [first, end] = view.rows;
  const named = end - first <= 120;
  const step = named ? clamp(640 / (end - first), 12, 34) : 800 / (end - first);
  const size = clamp(step - 2, 10, 13);
  const room = named || view.found.size > 0 ? namesWidth(view.rows, size, 340) : 10;
  const area = { x: 12, y: 6, width: WIDE - room - 36, height: step * (end - first) };
  const root = newFigure("tree", WIDE, area.height + 40);
  const x = drawBranches(root, area);
  if (named) drawSupport(root, x, area, step);
  ORDER.slice(first, end).forEach((sample, i) => {
    const [left, y] = [x(NODES[sample].depth), area.y + (i + 0.5) * step];
    if (named || view.found.has(sample)) drawName(root, sample, size, room, { transform: `translate(${left + 10} ${y})` });
    if (named || view.groups) drawMarker(root, left, y, named ? 4 : 1.5, sampleStyle(sample));
  });
  if (!named && view.groups) drawGroupStrip(root, view.rows, step, `translate(${WIDE - 16} ${area.y})`);
  drawScaleBar(root, x, area);
  drawLegend(root, groupLegend());

  onHover(root, ({ y }) => {
    const row = first + Math.floor((y - area.y) / step);
    if (row < first || row >= end) return null;
    return [describeSample(ORDER[row]), `branch length ${formatValue(NODES[ORDER[row]].length)}`];
  });
  const zoom = (_, down) => zoomTo(narrow(view.rows, down));
  onDrag(root, { ...area, x: 0, width: WIDE }, zoom, { fullWidth: true });
}
