// Samples as points in a plane, with names that cannot be taken for those of other points.

/** How far a point is from a box, which has `left`, `right` and the height of a line around `y`. */
function gapTo(box, { x, y }) {
  return Math.hypot(Math.max(box.left - x, 0, x - box.right), Math.max(Math.abs(y - box.y) - 6, 0));
}

/** The points that overlap, as sets. Those that were searched for come first, and lead their sets. */
function heaps(points) {
  const isFound = (point) => view.found.has(point.sample);
  const found = [];
  for (const point of [...points.filter(isFound), ...points.filter((point) => !isFound(point))]) {
    const heap = found.find(([first]) => Math.hypot(first.x - point.x, first.y - point.y) < 9);
    if (heap) heap.push(point);
    else found.push([point]);
  }
  return found;
}

/**
 * Names each heap of points where the name is at least `margin` nearer to it than to any other point.
 * `taken` has the boxes that names must not cover, and `avoided` the points that they had better not.
 */
function namePoints(root, points, area, { margin, taken = [], avoided = [] }) {
  const names = svg(root, "g", { class: "names" });
  for (const heap of heaps(points)) {
    const { x, y, sample } = heap[0];
    const text = someOf([shorten(LABELS[sample], 200, 11)], 1, heap.length);
    const width = textWidth(text, 11);
    const sides = [0, -11, 11].flatMap((down) => [[10, down], [-10 - width, down]]);
    const ends = [-16, 16].flatMap((down) => [-width / 2, -6, 6 - width].map((across) => [across, down]));
    const boxes = [...sides, ...ends].map(([across, down]) => ({ left: x + across, right: x + across + width, y: y + down }));
    const isInside = (a) => a.left > area.x && a.right < area.x + area.width && Math.abs(a.y - area.y - area.height / 2) < area.height / 2;
    const isClear = (a) => taken.every((b) => a.right < b.left - 3 || b.right + 3 < a.left || Math.abs(a.y - b.y) >= 12);
    const isPlain = (a) => points.every((b) => gapTo(a, b) >= (heap.includes(b) ? 5 : gapTo(a, heap[0]) + margin));
    const crossings = (a) => avoided.filter((point) => gapTo(a, point) < 2).length;
    const [best] = boxes.filter((a) => isInside(a) && isClear(a) && isPlain(a)).sort((a, b) => crossings(a) - crossings(b));
    // The ring of a point that was searched for shows whose name it is.
    const box = best ?? (view.found.size === 1 && view.found.has(sample) && boxes.findLast(isInside));
    if (!box) continue;
    taken.push(box);
    svg(names, "text", { x: box.left, y: box.y + 4, "font-size": 11, fill: view.found.has(sample) ? FOUND : MUTED, ...HALO }, text);
  }
}

/** Draws a marker for each point, rings those that were searched for, and describes the one under the pointer. */
function drawPoints(root, points) {
  const many = points.length > 200;
  const markers = svg(root, "g", { class: "markers", "fill-opacity": many ? 0.65 : 0.9 });
  for (const { x, y, sample } of points) drawMarker(markers, x, y, many ? 3 : 5.5, sampleStyle(sample));
  for (const { x: cx, y: cy } of points.filter(({ sample }) => view.found.has(sample))) {
    svg(root, "circle", { cx, cy, r: 9, fill: "none", stroke: FOUND, "stroke-width": 2.5, class: "found" });
  }
  hoverPoints(root, points, ({ sample }) => [describeSample(sample)]);
}
