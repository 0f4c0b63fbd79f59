// The samples, their groups, and the part of the matrix that is in view.

const NAMES = DATA.names;
const N = NAMES.length;

/** ORDER[row] is the sample in that row of the tree and the heatmap, and ROW_OF is its inverse. */
const ORDER = DATA.order;
const ROW_OF = [];
ORDER.forEach((sample, row) => (ROW_OF[sample] = row));

const view = {
  /** Half-open ranges of rows. */
  rows: [0, N],
  columns: [0, N],
  /** The sample that was searched for. */
  found: null,
  /** Each sample's group or null, and each group's style. */
  groups: null,
  styles: new Map(),
};

/** What is wrong with each sample, or an empty text. */
const FLAGS = DATA.columns.find(([, , kind]) => kind === "flags")?.[1] ?? NAMES.map(() => "");
/** The names as the figures show them. */
const LABELS = NAMES.map((name, sample) => (FLAGS[sample] ? `⚠ ${name}` : name));

const FLAGGED = "#b3261e";
const HIGHLIGHT = "#ffe08a";
const UNGROUPED = { colour: "#b4bdc7", shape: SHAPES[0] };

function chooseGrouping(index) {
  view.groups = DATA.groupings[index]?.[1] ?? null;
  const labels = [...new Set(view.groups)].filter((group) => group !== null).sort(naturalOrder);
  view.styles = new Map(labels.map((label, i) => [label, styleOf(i)]));
}

function sampleStyle(sample) {
  return view.groups ? (view.styles.get(view.groups[sample]) ?? UNGROUPED) : styleOf(0);
}

function groupLegend() {
  const entries = [...view.styles].map(([label, style]) => ({ label, ...style }));
  return view.groups?.includes(null) ? [...entries, { label: "no group", ...UNGROUPED }] : entries;
}

function describeSample(sample) {
  const notes = [view.groups?.[sample], FLAGS[sample]].filter(Boolean);
  return notes.length > 0 ? `${LABELS[sample]} (${notes.join("; ")})` : LABELS[sample];
}

/** The rows that the shares `from` to `to` of a range touch. */
function narrow([first, end], [from, to]) {
  return [first + Math.floor(from * (end - first)), first + Math.ceil(to * (end - first))];
}

/** The width that the names in a range of rows need, up to `most`. */
function namesWidth(rows, size, most) {
  return Math.min(greatest(ORDER.slice(...rows).map((sample) => textWidth(LABELS[sample], size))), most);
}

/** A sample's name, starting at the origin of `attributes.transform`, or ending there. */
function drawName(parent, sample, size, width, attributes) {
  const text = shorten(LABELS[sample], width + 1, size);
  const group = svg(parent, "g", attributes);
  if (sample === view.found) {
    const span = textWidth(text, size) + 4;
    const x = attributes["text-anchor"] === "end" ? 2 - span : -2;
    svg(group, "rect", { x, y: -size * 0.65, width: span, height: size * 1.3, fill: HIGHLIGHT });
  }
  svg(group, "text", { y: size * 0.35, "font-size": size, fill: FLAGS[sample] ? FLAGGED : INK }, text);
}

/** A strip of group colours along a range of rows, from the origin of `transform` downward. */
function drawGroupStrip(parent, [first, end], step, transform) {
  const strip = svg(parent, "g", { transform, "shape-rendering": "crispEdges" });
  const colour = (row) => sampleStyle(ORDER[row]).colour;
  for (let start = first, row = first + 1; row <= end; row++) {
    if (row < end && colour(row) === colour(start)) continue;
    const run = { y: (start - first) * step, height: (row - start) * step };
    svg(strip, "rect", { ...run, width: 10, fill: colour(start) });
    start = row;
  }
}
