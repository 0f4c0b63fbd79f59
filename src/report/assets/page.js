// What every report needs: elements, numbers, the tooltip, tables and saving.
// Names reach the page only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);

const INK = "#1c2733";
const MUTED = "#5b6876";
const GRID = "#e6eaef";
/** Keeps a text legible where it crosses a line. */
const HALO = { stroke: "#fff", "stroke-width": 2.5, "paint-order": "stroke" };
const FONT = "Helvetica, Arial, sans-serif";

function adopt(parent, node, attributes, text) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  parent?.append(node);
  return node;
}

const html = (parent, tag, attributes = {}, text) =>
  adopt(parent, document.createElement(tag), attributes, text);

const svg = (parent, tag, attributes = {}, text) =>
  adopt(parent, document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, text);

const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

const formatCount = (count) => count.toLocaleString("en-US");
const formatShare = (share) => `${(100 * share).toFixed(1)}%`;

function formatValue(value, digits = 4) {
  if (value === 0) return "0";
  const size = Math.abs(value);
  if (size < 1e-6 || size >= 1e9) return value.toExponential(digits - 1);
  return size >= 10 ** digits - 0.5 ? formatCount(Math.round(value)) : value.toPrecision(digits);
}

/** The first few of `items`, which are some of `count`, and how many more there are. */
function someOf(items, most, count = items.length) {
  const shown = items.slice(0, most);
  return shown.join(", ") + (count > shown.length ? ` and ${formatCount(count - shown.length)} more` : "");
}

const ruler = document.createElement("canvas").getContext("2d");

function textWidth(text, size = 12) {
  ruler.font = `${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

/** Cuts out the middle of a text that is too wide, since names often differ only at their ends. */
function shorten(text, width, size = 12) {
  const letters = [...text];
  let shown = text;
  for (let kept = Math.min(letters.length >> 1, 60); kept > 0; kept--) {
    if (textWidth(shown, size) <= width) break;
    shown = `${letters.slice(0, kept).join("")}…${letters.slice(-kept).join("")}`;
  }
  return shown;
}

function showFacts(facts) {
  for (const [term, value] of facts) {
    const fact = html(byId("facts"), "div");
    html(fact, "dt", {}, term);
    html(fact, "dd", {}, value);
  }
}

/** Calls `act` when a control changes. So it does when the Back button restores a choice, which is no event. */
function onChoice(control, act) {
  const state = () => control.selectedIndex ?? control.value;
  let shown = state();
  control.onchange = () => {
    shown = state();
    act();
  };
  addEventListener("pageshow", () => setTimeout(() => state() !== shown && control.onchange()));
}

/** Replaces the drawing in a section. Styles are attributes, so that a saved copy keeps them. */
function newFigure(id, width, height) {
  const section = byId(id);
  const root = svg(null, "svg", {
    role: "img",
    "aria-label": section.querySelector("h2").textContent,
    "font-family": FONT,
    "font-size": 12,
    fill: INK,
  });
  svg(root, "rect", { width: "100%", height: "100%", fill: "#fff" });
  resizeFigure(root, width, height);
  section.querySelector("figure").replaceChildren(root);
  section.querySelector(".save").onclick = () => saveFigure(root, `${id}.svg`);
  byId("tip").hidden = true;
  return root;
}

function resizeFigure(root, width, height) {
  adopt(null, root, { width, height, viewBox: `0 0 ${width} ${height}` });
}

function saveFigure(root, name) {
  const file = new Blob([new XMLSerializer().serializeToString(root)], { type: "image/svg+xml" });
  const href = URL.createObjectURL(file);
  html(null, "a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** The pointer's place in the figure's own units. */
function pointer(root, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(root.getScreenCTM().inverse());
}

/** Shows the lines that `describe` gives for the pointer's place, if it gives any. */
function onHover(root, describe) {
  const tip = byId("tip");
  root.addEventListener("pointermove", (event) => {
    const lines = describe(pointer(root, event));
    tip.hidden = !lines;
    if (!lines) return;
    tip.replaceChildren(...lines.map((line) => html(null, "div", {}, line)));
    const beside = (at, size, room) => (at + size + 30 < room ? at + 14 : Math.max(0, at - size - 14));
    tip.style.left = `${beside(event.clientX, tip.offsetWidth, innerWidth)}px`;
    tip.style.top = `${beside(event.clientY, tip.offsetHeight, innerHeight)}px`;
  });
  root.addEventListener("pointerleave", () => {
    describe({ x: -1e6, y: -1e6 });
    tip.hidden = true;
  });
}

/** Lets the user drag a box inside `area`, and hands `done` its edges as shares of the area. */
function onDrag(root, area, done, { fullWidth = false } = {}) {
  const inside = (event) => {
    const { x, y } = pointer(root, event);
    return { x: clamp(x - area.x, 0, area.width), y: clamp(y - area.y, 0, area.height) };
  };
  const surface = svg(root, "rect", { ...area, fill: "#fff", opacity: 0, class: "zoomable" });
  surface.onpointerdown = (down) => {
    if (down.button !== 0 || down.pointerType === "touch") return;
    const start = inside(down);
    const box = svg(root, "rect", { fill: "#fff", "fill-opacity": 0.3, stroke: "#d55e00" });
    const edges = (event) => {
      const { x, y } = inside(event);
      const across = fullWidth ? [0, area.width] : [Math.min(x, start.x), Math.max(x, start.x)];
      return [...across, Math.min(y, start.y), Math.max(y, start.y)];
    };
    surface.setPointerCapture(down.pointerId);
    surface.onpointermove = (event) => {
      const [left, right, top, bottom] = edges(event);
      adopt(null, box, { x: area.x + left, y: area.y + top, width: right - left, height: bottom - top });
    };
    surface.onpointerup = (event) => {
      surface.onpointermove = surface.onpointerup = null;
      box.remove();
      const [left, right, top, bottom] = edges(event);
      if (Math.min(right - left, bottom - top) < 4) return;
      done([left / area.width, right / area.width], [top / area.height, bottom / area.height]);
    };
  };
}

const naturalOrder = new Intl.Collator("en", { numeric: true }).compare;

/** A sortable table. A column has a `title`, its `values`, and a `format` if they are numbers. */
function drawTable(table, columns) {
  table.replaceChildren();
  const head = html(html(table, "thead"), "tr");
  const body = html(table, "tbody");
  const style = (column) => (column.format ? { class: "number" } : {});
  const rows = columns[0].values.map((_, i) => {
    const row = html(body, "tr");
    for (const column of columns) {
      const value = column.values[i];
      html(row, "td", style(column), value === null ? "" : (column.format ?? String)(value));
    }
    return row;
  });
  for (const column of columns) {
    const cell = html(head, "th", { scope: "col", ...style(column) });
    html(cell, "button", {}, column.title).onclick = () => {
      const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of head.children) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const compare = column.format ? (a, b) => a - b : (a, b) => naturalOrder(a ?? "", b ?? "");
      const order = range(0, rows.length);
      order.sort((a, b) => sign * compare(column.values[a], column.values[b]));
      for (const i of order) body.append(rows[i]);
    };
  }
  return rows;
}
