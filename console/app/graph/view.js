// A graph to look around in: choose a node or an edge for its details, and expand a node to see its neighbours.
import { edgesAt } from "../explore/edges.js";
import { labelsOf } from "../explore/labels.js";
import { edgeProperties, whyButton } from "../explore/edge-view.js";
import { RDF, distinct, isIri, keyOf, quoted } from "../rdf/terms.js";
import { button, iconButton } from "../ui/controls.js";
import { assign, fill, h, newId, svg } from "../ui/dom.js";
import { count, cut } from "../ui/format.js";
import { toast } from "../ui/states.js";
import { resourcePage, termView } from "../ui/term.js";
import { Camera } from "./camera.js";
import { place } from "./placement.js";
import { EdgeShape, NodeShape } from "./shapes.js";
/** @import { Asking, Database } from "../api/database.js" */
/** @import { Edge } from "../explore/claims.js" */
/** @import { Term } from "../rdf/terms.js" */

/** Placing takes time by the cube of the nodes, and no one reads a picture of more. */
export const MOST_NODES = 200;
const MOST_EDGES = 500;
/** Neighbours for each direction of one expansion. */
const MOST_NEIGHBOURS = 30;
/** Below this scale labels cannot be read, so a picture starts no smaller. */
const LEGIBLE = 0.55;

/** Plain values and types would only crowd a node's neighbourhood. @param {Edge} edge @param {Term} centre */
export function isWorthDrawing({ subject, predicate, object, claims }, centre) {
  const isOwnType = isIri(predicate, `${RDF}type`) && keyOf(subject) === keyOf(centre);
  return claims.length > 0 || (object.kind !== "literal" && !isOwnType);
}

export class GraphView {
  /** @type {Map<string, NodeShape>} */
  #nodes = new Map();
  /** @type {Map<string, EdgeShape>} */
  #edges = new Map();
  #arrow = newId();
  #layers = { lines: svg("g"), nodes: svg("g"), cards: svg("g") };
  #details = h("div", { class: "details stack", hidden: true, role: "region", "aria-label": "Details" });
  #caption = h("p", { class: "caption", role: "status" });
  #isWhole = true;
  #database;
  #asking;
  #camera;

  /** @param {Database} database @param {Asking} asking */
  constructor(database, asking) {
    this.#database = database;
    this.#asking = asking;
    const tip = {
      id: this.#arrow,
      viewBox: "0 0 10 10",
      refX: 9,
      refY: 5,
      markerWidth: 7,
      markerHeight: 7,
      orient: "auto",
    };
    const scene = svg("g", { class: "scene" }, Object.values(this.#layers));
    const label = "Picture of the graph. Arrow keys pan, and plus and minus zoom.";
    const marker = svg("marker", tip, svg("path", { d: "M0 0 10 5 0 10z" }));
    const frame = svg("svg", { tabindex: 0, role: "group", "aria-label": label }, marker, scene);
    assign(frame, { onclick: (event) => event.target === frame && this.#choose(undefined) });
    this.#camera = new Camera(frame, scene);
    const controls = h(
      "div",
      { class: "controls" },
      iconButton("plus", "Zoom in", () => this.#camera.zoom(1.25)),
      iconButton("minus", "Zoom out", () => this.#camera.zoom(0.8)),
      iconButton("fit", "Fit all", () => this.#camera.fit(this.#boxes)),
    );
    const onkeydown = (/** @type {KeyboardEvent} */ event) => event.key === "Escape" && this.#choose(undefined);
    this.element = h("div", { class: "graph", onkeydown }, frame, this.#details, controls, this.#caption);
    let width = 0;
    new ResizeObserver(([{ contentRect }]) => {
      if (contentRect.width && contentRect.width !== width) this.#camera.fit(this.#boxes, LEGIBLE);
      width = contentRect.width || width;
    }).observe(this.element);
  }

  get #boxes() {
    return [...this.#nodes.values(), ...this.#edges.values()];
  }

  /** @param {Edge[]} edges @param {Term[]} terms Drawn even without an edge. @param {boolean} isWhole Whether these are all. */
  async add(edges, terms, isWhole) {
    const ends = distinct([...terms, ...edges.flatMap((edge) => [edge.subject, edge.object])]);
    const fresh = ends.filter((term) => !this.#nodes.has(keyOf(term)));
    const labels = await labelsOf(this.#database, fresh.slice(0, MOST_NODES), this.#asking);
    for (const term of fresh) this.#addNode(term, labels.get(keyOf(term)) ?? this.#database.names.plain(term));
    edges.forEach((edge) => this.#addEdge(edge));
    this.#isWhole &&= isWhole;
    this.#arrange();
  }

  /** Marks a node as the one that the picture is about. @param {Term} term */
  centreOn(term) {
    this.#nodes.get(keyOf(term))?.element.classList.add("centre");
  }

  /** @param {Term} term @param {string} label */
  #addNode(term, label) {
    if (this.#nodes.has(keyOf(term))) return;
    if (this.#nodes.size === MOST_NODES) return void (this.#isWhole = false);
    const node = new NodeShape(term, label);
    /** @param {number} dx @param {number} dy */
    const move = (dx, dy) => {
      Object.assign(node, { x: node.x + dx, y: node.y + dy }).draw();
      this.#edges.forEach((edge) => [edge.from, edge.to].includes(node) && edge.draw());
    };
    const ondblclick = () => this.#expand(node).catch(toast);
    assign(node.element, { onpointerdown: () => (this.#camera.held = move), ondblclick });
    this.#nodes.set(keyOf(term), node);
    this.#layers.nodes.append(this.#choosable(node));
  }

  /** @param {Edge} edge */
  #addEdge(edge) {
    const key = keyOf(quoted(edge)) + keyOf(edge.graph);
    const [from, to] = [edge.subject, edge.object].map((term) => this.#nodes.get(keyOf(term)));
    if (this.#edges.has(key)) return;
    if (!from || !to || this.#edges.size === MOST_EDGES) return void (this.#isWhole = false);
    const shape = new EdgeShape(edge, from, to, this.#database.names, this.#arrow);
    this.#edges.set(key, shape);
    this.#layers.lines.append(shape.line);
    this.#layers.cards.append(this.#choosable(shape));
  }

  /** @param {NodeShape | EdgeShape} shape */
  #choosable(shape) {
    shape.element.addEventListener("keydown", (event) => {
      if (!["Enter", " "].includes(event.key) || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.#choose(shape);
      this.#details.querySelector("button")?.focus();
    });
    shape.element.addEventListener("keyup", () => this.#camera.reveal(shape));
    return assign(shape.element, { onclick: () => this.#choose(shape) });
  }

  #arrange() {
    const [nodes, edges] = [[...this.#nodes.values()], [...this.#edges.values()]];
    const links = edges.filter(({ from, to }) => from !== to);
    const length = (/** @type {EdgeShape} */ it) =>
      Math.max(it.height + 90, ((it.from.width + it.to.width) / 2 + it.width + 80) / 1.45);
    place(
      nodes,
      links.map((it) => [nodes.indexOf(it.from), nodes.indexOf(it.to), length(it)]),
    );
    nodes.forEach((node) => node.draw());
    for (const [at, edge] of edges.entries()) {
      const twins = edges.filter(
        (it) => (it.from === edge.from && it.to === edge.to) || (it.from === edge.to && it.to === edge.from),
      );
      const [rank, step] = [twins.indexOf(edge), Math.max(...twins.map((it) => it.height)) + 16];
      const side = edge.from === twins[0].from ? 1 : -1;
      edge.bend = edge.from === edge.to ? rank * step : (rank - (twins.length - 1) / 2) * step * side;
      edge.avoid([...nodes, ...edges.slice(0, at)]);
    }
    this.#camera.fit(this.#boxes, LEGIBLE);
    const size = `${count(nodes.length, "node")}, ${count(edges.length, "edge")}`;
    fill(
      this.#caption,
      this.#isWhole ? `${size}. Double-click a node to expand it.` : `${size}; there are more than are drawn.`,
    );
  }

  /** @param {NodeShape} node */
  async #expand(node) {
    const sides = await Promise.all(
      /** @type {const} */ (["subject", "object"]).map((side) =>
        edgesAt(this.#database, node.term, side, { ...this.#asking, limit: MOST_NEIGHBOURS, skipsValues: true }),
      ),
    );
    const [edges, before] = [sides.flatMap((side) => side.edges), this.#edges.size];
    await this.add(
      edges.filter((edge) => isWorthDrawing(edge, node.term)),
      [],
      sides.every((side) => side.isWhole),
    );
    this.#camera.reveal(node);
    if (this.#edges.size === before) fill(this.#caption, `No more edges of ${cut(node.label, 40)} can be drawn.`);
  }

  /** @param {NodeShape | EdgeShape | undefined} shape */
  #choose(shape) {
    const last = this.#boxes.find((it) => it.element.classList.contains("chosen"));
    last?.element.classList.remove("chosen");
    shape?.element.classList.add("chosen");
    if (this.#details.contains(document.activeElement)) last?.element.focus();
    this.#details.hidden = !shape;
    const database = this.#database;
    if (shape instanceof NodeShape) {
      const open =
        shape.term.kind !== "literal" && h("a", { class: "button", href: resourcePage(database, shape.term) }, "Open");
      const actions = h(
        "div",
        { class: "row" },
        button("Expand", () => this.#expand(shape), { icon: "plus" }),
        open,
      );
      const name = database.names.plain(shape.term);
      fill(
        this.#details,
        h("strong", {}, cut(shape.label, 500)),
        name !== shape.label && termView(database, shape.term),
        actions,
      );
    } else if (shape) {
      const properties = edgeProperties(database, shape.edge) ?? h("p", { class: "muted" }, "It has no properties.");
      fill(
        this.#details,
        termView(database, quoted(shape.edge), 200),
        properties,
        !this.#asking.at && whyButton(database, shape.edge),
      );
    }
    this.#details.append(iconButton("close", "Close the details", () => this.#choose(undefined)));
  }
}
