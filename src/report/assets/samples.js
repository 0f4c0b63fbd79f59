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
  /** The samples that match the search. */
  found: new Set(),
  /** The title of the grouping, each sample's group or null, and each group's style. */
  grouping: null,
  groups: null,
  styles: new Map(),
};

/** What is wrong with each sample, or an empty text. */
const FLAGS = DATA.columns.find(([, , kind]) => kind === "flags")?.[1] ?? NAMES.map(() => "");
/** The names as the figures show them. */
const LABELS = NAMES.map((name, sample) => (FLAGS[sample] ? `⚠ ${name}` : name));

const FLAGGED = "#b3261e";
const HIGHLIGHT = "#ffe08a";
const FOUND = "#d55e00";
const UNGROUPED = { colour: "#b4bdc7", shape: SHAPES[0] };
const NONE = { colour: "#7d8894", shape: SHAPES[1] };

/** Counts, such as those of SNPs, have no decimals, and their means have one. */
function formatDistance(value, digits) {
  return DATA.whole ? formatCount(Math.round(10 * value) / 10) : formatValue(value, digits);
}

/** The distinct groups that get a colour. */
const colouredOf = (groups) => [...new Set(groups)].filter((group) => group !== null && group !== "none");

/** The first grouping that parts the samples without leaving each alone, or else the nearest to that. */
function firstGrouping() {
  const worth = DATA.groupings.map(([, groups]) => {
    const known = groups.filter((group) => group !== null);
    const count = new Set(known).size;
    return count < 2 ? 0 : count < known.length ? 2 : 1;
  });
  return worth.indexOf(greatest(worth));
}

function chooseGrouping(index) {
  [view.grouping, view.groups] = DATA.groupings[index] ?? [null, null];
  view.styles = new Map(colouredOf(view.groups).sort(naturalOrder).map((label, i) => [label, styleOf(i)]));
  if (view.groups?.includes("none")) view.styles.set("none", NONE);
}

function sampleStyle(sample) {
  return view.groups ? (view.styles.get(view.groups[sample]) ?? UNGROUPED) : styleOf(0);
}

/** What a saved figure needs to stand alone: its measure, its grouping and the groups. */
function groupLegend() {
  const measure = { label: `Distances: ${DATA.measure}` };
  if (!view.groups) return [measure];
  const entries = [...view.styles].map(([label, style]) => ({ label, ...style }));
  if (view.groups.includes(null)) entries.push({ label: "no group", ...UNGROUPED });
  return [measure, { label: `Groups: ${view.grouping}` }, ...entries];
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
  if (view.found.has(sample)) {
    const span = textWidth(text, size) + 4;
    const x = attributes["text-anchor"] === "end" ? 2 - span : -2;
    svg(group, "rect", { x, y: -size * 0.65, width: span, height: size * 1.3, fill: HIGHLIGHT, class: "found" });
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
