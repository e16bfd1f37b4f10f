// How a node and an edge are drawn. An edge carries a card with its predicate and its first properties.
import { assign, svg } from "../ui/dom.js";
import { cut } from "../ui/format.js";
import { overlap, rim } from "./placement.js";
/** @import { Edge } from "../explore/claims.js" */
/** @import { Names } from "../rdf/names.js" */
/** @import { Term } from "../rdf/terms.js" */
/** @import { Box, Point } from "./placement.js" */

const LINE_HEIGHT = 15;
const MOST_LINES = 4;
const ruler = document.createElement("canvas").getContext("2d");

/** @param {string} text @param {string} font As in the style sheet. */
function widthOf(text, font) {
  if (ruler) ruler.font = `${font} ${getComputedStyle(document.body).fontFamily}`;
  return ruler?.measureText(text).width ?? text.length * 8;
}

/** @param {Box} box @param {number} rx */
const outline = ({ width, height }, rx) => svg("rect", { x: -width / 2, y: -height / 2, width, height, rx });

export class NodeShape {
  x = NaN;
  y = NaN;
  height = 32;

  /** @param {Term} term @param {string} label */
  constructor(term, label) {
    // Long IRIs differ at their ends.
    const text =
      cut(label.length > 30 && term.kind === "iri" ? label.replace(/^\w+:\/\/.*(?=[/#].)/, "…") : label, 30).trim() ||
      '""';
    this.term = term;
    this.label = label;
    this.width = widthOf(text, "600 13px") + 28;
    const attributes = {
      class: `node ${term.kind}`,
      tabindex: 0,
      role: "button",
      "aria-description": text === label ? undefined : cut(label, 200),
    };
    const body = outline(this, term.kind === "literal" ? 4 : 16);
    this.element = svg("g", attributes, body, svg("text", { y: 4.5 }, text));
  }

  draw() {
    assign(this.element, { transform: `translate(${this.x} ${this.y})` });
  }
}

export class EdgeShape {
  x = 0;
  y = 0;
  /** How far to the side it runs, where several join the same two nodes. */
  bend = 0;
  /** How far along it the card is. */
  #along = 0.5;

  /** @param {Edge} edge @param {NodeShape} from @param {NodeShape} to @param {Names} names @param {string} arrow A marker's id. */
  constructor(edge, from, to, names, arrow) {
    this.edge = edge;
    this.from = from;
    this.to = to;
    const all = edge.claims.flatMap((claim) => claim.properties);
    const shown = all.slice(0, all.length > MOST_LINES ? MOST_LINES - 1 : MOST_LINES);
    const lines = shown.map(({ key, value }) => `${cut(names.plain(key), 20)} ${cut(names.plain(value), 22)}`);
    if (shown.length < all.length) lines.push(`and ${all.length - shown.length} more`);
    const title = cut(names.plain(edge.predicate), 28);
    this.width = Math.max(widthOf(title, "600 11px"), ...lines.map((line) => widthOf(line, "11px"))) + 16;
    this.height = (lines.length + 1) * LINE_HEIGHT + (lines.length > 0 ? 9 : 3);
    const top = 4 - (lines.length * LINE_HEIGHT) / 2;
    const tone = [lines.length > 0 && "annotated", edge.isInferred && "inferred"].filter(Boolean).join(" ");
    const ends = `From ${cut(from.label, 80)} to ${cut(to.label, 80)}`;
    this.line = svg("path", { class: `link ${tone}`, "marker-end": `url(#${arrow})` });
    this.element = svg(
      "g",
      { class: `edge ${tone}`, tabindex: 0, role: "button", "aria-description": ends },
      outline(this, 6),
      [title, ...lines].map((line, at) => svg("text", { y: top + at * LINE_HEIGHT }, line)),
    );
  }

  /** The control point of its curve. @returns {Point} */
  get #control() {
    const { from, to } = this;
    const [dx, dy] = [to.x - from.x, to.y - from.y];
    const side = (2 * this.bend) / (Math.hypot(dx, dy) || 1);
    return { x: from.x + dx / 2 - dy * side, y: from.y + dy / 2 + dx * side };
  }

  /** @param {number} t @returns {Box} */
  #cardAt(t) {
    const { from, to, width, height } = this;
    if (from === to) return { x: from.x, y: from.y - 52 - height / 2 - Math.abs(this.bend), width, height };
    const blend = (/** @type {"x" | "y"} */ axis) =>
      (1 - t) ** 2 * from[axis] + 2 * t * (1 - t) * this.#control[axis] + t ** 2 * to[axis];
    return { x: blend("x"), y: blend("y"), width, height };
  }

  /** Slides its card to where it covers the least. @param {Box[]} others */
  avoid(others) {
    const covered = (/** @type {Box} */ card) => others.reduce((sum, other) => sum + overlap(card, other), 0);
    const places = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74].map((t) => [t, covered(this.#cardAt(t))]);
    this.#along = places.sort((a, b) => a[1] - b[1])[0][0];
    this.draw();
  }

  draw() {
    const { from, to } = this;
    const { x, y } = Object.assign(this, this.#cardAt(this.#along));
    const [control, top] = [this.#control, from.y - from.height / 2];
    const [start, end] = [rim(from, control), rim(to, control)];
    const loop = `M${x - 14} ${top}C${x - 60} ${y - 20} ${x + 60} ${y - 20} ${x + 14} ${top - 3}`;
    assign(this.line, { d: from === to ? loop : `M${start.x} ${start.y}Q${control.x} ${control.y} ${end.x} ${end.y}` });
    assign(this.element, { transform: `translate(${x} ${y})` });
  }
}
