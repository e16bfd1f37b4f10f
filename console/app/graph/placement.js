// Where nodes go: each pair as far apart as the shortest path between them, as nearly as a plane allows (stress
// majorization). The same graph gets the same picture, and a grown one stays close to what it was.

/** @typedef {{ x: number, y: number }} Point */
/** @typedef {Point & { width: number, height: number }} Box Its point is its centre. */

const ROUNDS = 120;
/** Labels are wider than high, so the picture is too. */
const STRETCH = 1.45;
/** Turning by this never lands on the same direction twice. */
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** The shortest paths, by Floyd and Warshall. @param {number} size @param {[number, number, number][]} links */
function distances(size, links) {
  const degrees = new Array(size).fill(0);
  links.forEach(([a, b]) => (degrees[a]++, degrees[b]++));
  const apart = Array.from({ length: size }, () => new Float64Array(size).fill(Infinity));
  // A hub needs a wider ring for its neighbours.
  for (const [a, b, length] of links) {
    apart[a][b] = apart[b][a] = Math.max(length, length / 2 + 7 * Math.max(degrees[a], degrees[b]));
  }
  for (const [via, onward] of apart.entries()) {
    for (const row of apart) for (let to = 0; to < size; to++) row[to] = Math.min(row[to], row[via] + onward[to]);
  }
  const longest = apart.reduce((most, row) => row.reduce((m, it) => (it < Infinity ? Math.max(m, it) : m), most), 0);
  const unlinked = Math.max(longest * 0.8, 70 * Math.sqrt(size), 150);
  return apart.map((row) => row.map((it) => (it < Infinity ? it : unlinked)));
}

/**
 * Moves the nodes. One whose `x` is NaN is new.
 * @param {Box[]} nodes @param {[from: number, to: number, length: number][]} links
 */
export function place(nodes, links) {
  const apart = distances(nodes.length, links);
  const points = nodes.map(({ x, y }) => ({ x: x / STRETCH, y }));
  // Each new node starts where it best fits those before it, which avoids most crossings.
  for (const [index, point] of points.entries()) {
    if (!Number.isNaN(point.x)) continue;
    const placed = points.flatMap((it, at) => (Number.isNaN(it.x) ? [] : [at]));
    const near = placed.reduce((best, at) => (apart[index][at] < apart[index][best] ? at : best), placed[0]);
    const spots = Array.from({ length: placed.length && 12 }, (_, turn) => {
      const [angle, radius] = [(index - 1 + turn) * GOLDEN_ANGLE + 0.3, apart[index][near]];
      const [x, y] = [points[near].x + radius * Math.cos(angle), points[near].y + radius * Math.sin(angle)];
      const misfit = (/** @type {number} */ at) =>
        Math.hypot(points[at].x - x, points[at].y - y) / apart[index][at] - 1;
      return { x, y, stress: placed.reduce((sum, at) => sum + misfit(at) ** 2, 0) };
    });
    const { x, y } = spots.sort((a, b) => a.stress - b.stress)[0] ?? { x: 0, y: 0 };
    Object.assign(point, { x, y });
  }
  for (let round = 0; round < ROUNDS && points.length > 1; round++) {
    for (const [index, point] of points.entries()) {
      let [x, y, weights] = [0, 0, 0];
      for (const [at, other] of points.entries()) {
        if (at === index) continue;
        const [dx, dy, wanted] = [point.x - other.x, point.y - other.y, apart[index][at]];
        const [weight, scale] = [1 / wanted ** 2, wanted / (Math.sqrt(dx * dx + dy * dy) || 1)];
        x += weight * (other.x + dx * scale);
        y += weight * (other.y + dy * scale);
        weights += weight;
      }
      Object.assign(point, { x: x / weights, y: y / weights });
    }
  }
  if (nodes.every(({ x }) => Number.isNaN(x))) layFlat(points);
  nodes.forEach((node, at) => Object.assign(node, { x: points[at].x * STRETCH, y: points[at].y }));
  separate(nodes);
}

/** Pushes nodes that cover each other up and down, as that is the shorter way apart. @param {Box[]} nodes */
function separate(nodes) {
  const fromTop = nodes.toSorted((a, b) => a.y - b.y);
  const middle = fromTop.length >> 1;
  // From the middle outwards, each makes way for those that are settled.
  const settled = /** @type {Box[]} */ ([]);
  for (const [half, step] of /** @type {const} */ ([
    [fromTop.slice(middle), 8],
    [fromTop.slice(0, middle).reverse(), -8],
  ])) {
    for (const node of half) {
      while (settled.some((other) => overlap(node, other) > 0)) node.y += step;
      settled.push(node);
    }
  }
}

/** Turns points so that their longest axis is level, as screens are. @param {Point[]} points */
function layFlat(points) {
  const mean = (/** @type {(point: Point) => number} */ of) =>
    points.reduce((sum, it) => sum + of(it), 0) / points.length;
  const [x, y] = [mean((it) => it.x), mean((it) => it.y)];
  const spread = mean((it) => (it.x - x) ** 2 - (it.y - y) ** 2);
  const angle = Math.atan2(2 * mean((it) => (it.x - x) * (it.y - y)), spread) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  points.forEach((it) => Object.assign(it, { x: it.x * cos + it.y * sin, y: it.y * cos - it.x * sin }));
}

/** The area that two boxes share. @param {Box} a @param {Box} b */
export function overlap(a, b) {
  const [across, down] = [
    (a.width + b.width) / 2 - Math.abs(a.x - b.x),
    (a.height + b.height) / 2 - Math.abs(a.y - b.y),
  ];
  return Math.max(0, across + 6) * Math.max(0, down + 6);
}

/** Where a line from a box's centre leaves it. @param {Box} box @param {Point} towards @returns {Point} */
export function rim(box, towards) {
  const [dx, dy] = [towards.x - box.x, towards.y - box.y];
  const scale = Math.min((box.width / 2 + 3) / Math.abs(dx), (box.height / 2 + 3) / Math.abs(dy), 1);
  return { x: box.x + dx * scale, y: box.y + dy * scale };
}
