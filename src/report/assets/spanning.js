// The minimum spanning tree, as a network. An edge of DATA.edges is two samples and their distance.

/** Past this many samples, the layout is not refined, and there is no room for names and distances. */
const MOST_LABELLED = 150;

const LINKS = NAMES.map(() => []);
for (const [a, b, distance] of DATA.edges ?? []) {
  LINKS[a].push({ sample: b, distance });
  LINKS[b].push({ sample: a, distance });
}

/** The samples that `start` reaches through `kept` ones, each after its `parent`, with the `distance` to it. */
function reach(start, kept) {
  const nodes = [{ sample: start, parent: null, distance: 0 }];
  for (const parent of nodes) {
    const onward = LINKS[parent.sample].filter(({ sample }) => sample !== parent.parent?.sample && kept(sample));
    for (const link of onward) nodes.push({ ...link, parent });
  }
  return nodes;
}

/** The samples in view and those on the paths between them, from the one in their middle. */
function nodesInView() {
  const kept = new Set(ORDER.slice(...view.rows));
  for (const { sample, parent } of reach(ORDER[view.rows[0]], () => true).reverse()) {
    if (parent && kept.has(sample)) kept.add(parent.sample);
  }
  const from = (start) => reach(start, (sample) => kept.has(sample));
  const longest = [from(from(ORDER[view.rows[0]]).at(-1).sample).at(-1)];
  while (longest.at(-1).parent) longest.push(longest.at(-1).parent);
  return from(longest[longest.length >> 1].sample);
}

/** Gives each branch a wedge as wide as its share of the samples, so that no edges cross. */
function spreadInWedges(nodes, lengthOf) {
  for (const node of nodes) node.size = 1;
  for (const node of nodes.slice(1).reverse()) node.parent.size += node.size;
  Object.assign(nodes[0], { x: 0, y: 0, free: 0, wedge: 2 * Math.PI });
  for (const node of nodes.slice(1)) {
    const { parent } = node;
    const wedge = (parent.wedge * node.size) / (parent.size - 1);
    const [angle, length] = [parent.free + wedge / 2, lengthOf(node)];
    Object.assign(node, { wedge, free: parent.free, x: parent.x + length * Math.cos(angle), y: parent.y + length * Math.sin(angle) });
    parent.free += wedge;
  }
}

/** Stress majorization: moves each node to where its gaps to the others best fit their paths in the tree. */
function relax(nodes, lengthOf) {
  const paths = nodes.map(() => nodes.map(() => 0));
  nodes.forEach((node, i) => {
    const parent = nodes.indexOf(node.parent);
    for (let j = 0; j < i; j++) paths[i][j] = paths[j][i] = paths[parent][j] + lengthOf(node);
  });
  for (let round = 0; round < 100; round++) {
    nodes.forEach((node, i) => {
      let [x, y, total] = [0, 0, 0];
      nodes.forEach((other, j) => {
        if (i === j) return;
        const [across, down, weight] = [node.x - other.x, node.y - other.y, paths[i][j] ** -2];
        const stretch = paths[i][j] / (Math.hypot(across, down) || 1);
        x += weight * (other.x + stretch * across);
        y += weight * (other.y + stretch * down);
        total += weight;
      });
      if (total > 0) Object.assign(node, { x: x / total, y: y / total });
    });
  }
}

/** Turns the nodes so that they spread most from left to right, and scales them to `width`. Returns their height. */
function fit(nodes, left, top, width) {
  const mean = (of) => nodes.reduce((sum, node) => sum + of(node), 0) / nodes.length;
  const [x0, y0] = [mean(({ x }) => x), mean(({ y }) => y)];
  const angle = Math.atan2(2 * mean(({ x, y }) => (x - x0) * (y - y0)), mean(({ x, y }) => (x - x0) ** 2 - (y - y0) ** 2)) / 2;
  const xs = nodes.map(({ x, y }) => x * Math.cos(angle) + y * Math.sin(angle));
  const ys = nodes.map(({ x, y }) => y * Math.cos(angle) - x * Math.sin(angle));
  const [[first, across], [highest, down]] = [xs, ys].map((all) => [least(all), greatest(all) - least(all)]);
  const scale = Math.min(width / across, 90);
  // Names run across, so a crowded tree is given more room down the page.
  const stretched = clamp((12 * nodes.length) / down, scale, Math.max(scale, Math.min(1.6 * scale, 90)));
  nodes.forEach((node, i) => {
    node.x = left + (width - scale * across) / 2 + scale * (xs[i] - first);
    node.y = top + stretched * (ys[i] - highest);
  });
  return stretched * down;
}

function drawSpanningTree() {
  const nodes = nodesInView();
  const [edges, labelled] = [nodes.slice(1), nodes.length <= MOST_LABELLED];
  const positive = edges.map(({ distance }) => distance).filter((distance) => distance > 0);
  const [shortest, longest] = [least(positive), greatest(positive)];
  const farness = (distance) => (distance > 0 ? Math.log1p(distance / shortest) / Math.log1p(longest / shortest) : 0);
  // The edges of a sample that has many need more room.
  const crowding = (node) => clamp(greatest([node, node.parent].map(({ sample }) => LINKS[sample].length)) / 8, 1, 4);
  const lengthOf = (node) => crowding(node) + 0.8 * farness(node.distance);
  spreadInWedges(nodes, lengthOf);
  if (labelled) relax(nodes, lengthOf);
  const area = { x: 0, y: 0, width: WIDE, height: fit(nodes, 90, 30, WIDE - 180) + 60 };
  const root = newFigure("tree", WIDE, area.height);
  const d = edges.map(({ x, y, parent }) => `M${x.toFixed(1)} ${y.toFixed(1)}L${parent.x.toFixed(1)} ${parent.y.toFixed(1)}`);
  svg(root, "path", { d: d.join(""), stroke: "#9aa6b2", "stroke-width": labelled ? 1.4 : 0.7 });
  if (labelled) {
    const along = ({ x, y, parent }, share) => ({ x: x + share * (parent.x - x), y: y + share * (parent.y - y) });
    const distances = svg(root, "g", { class: "distances", "font-size": 10, "text-anchor": "middle", ...HALO });
    const taken = edges.map((edge) => {
      const [{ x, y }, text] = [along(edge, 0.5), formatDistance(edge.distance, 3)];
      svg(distances, "text", { x, y: y + 3.5 }, text);
      return { left: x - textWidth(text, 10) / 2, right: x + textWidth(text, 10) / 2, y };
    });
    const avoided = edges.flatMap((edge) => range(1, 10).map((step) => along(edge, step / 10)));
    namePoints(root, nodes, area, { margin: 2, taken, avoided });
  }
  drawPoints(root, nodes);
  drawLegend(root, groupLegend());
}

const SPANNING_CAPTION = `${DATA.treeCaption} The number on an edge is its distance; lengths are not to scale. Names and numbers show for up to ${MOST_LABELLED} samples; find a sample, or drag over the heatmap, to zoom.`;
