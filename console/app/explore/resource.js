// A resource's page: its edges in and out with their properties, and its neighbourhood as a picture.
import { GraphView, isWorthDrawing } from "../graph/view.js";
import { readTerm } from "../rdf/read.js";
import { keyOf } from "../rdf/terms.js";
import { pageOf, rewrite } from "../shell/addresses.js";
import { button, toggle } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { cut } from "../ui/format.js";
import { card, pageHead } from "../ui/layout.js";
import { Live, empty } from "../ui/states.js";
import { outwardLink, termView } from "../ui/term.js";
import { editEdge } from "./edge-form.js";
import { labelsOf } from "./labels.js";
import { Side, mayEdit } from "./side.js";
/** @import { Database } from "../api/database.js" */
/** @import { Term } from "../rdf/terms.js" */
/** @import { Visit } from "../shell/pages.js" */
/** @import { Found } from "./edges.js" */

/** In each direction. */
const MOST_DRAWN = 30;

/** The switch stays as it is from one resource to the next. */
let reasoning = false;

/** @param {Database} database @param {Visit} visit */
export function resourcePage(database, { parameters, signal }) {
  const term = readTerm(parameters.get("term") ?? "", database.names);
  if (parameters.has("reasoning")) reasoning = parameters.get("reasoning") === "true";
  const name = database.names.plain(term);
  const title = h("span", {}, cut(name, 200));
  const places = /** @type {const} */ (["subject", "object", "predicate", "graph"]);
  /** @type {Side[]} */
  const sides = places.map((place) => new Side(database, term, place, () => content.reload()));

  const content = new Live(signal, async (signal) => {
    const found = await Promise.all(sides.map((side) => side.fetch({ reasoning, signal })));
    fill(title, cut((await labelsOf(database, [term], { signal })).get(keyOf(term)) ?? name, 200));
    if (found.every(({ edges }) => edges.length === 0)) {
      return h(
        "div",
        { class: "card" },
        empty("search", "Nothing is said of this", "No statement that you may read has it."),
      );
    }
    const cards = sides.map((side, at) => found[at].edges.length > 0 && side.card(found[at], reasoning));
    return h("div", { class: "stack" }, cards[0], await picture(database, term, found.slice(0, 2)), cards.slice(1));
  });
  const onSwitch = (/** @type {boolean} */ isOn) => {
    reasoning = isOn;
    rewrite(pageOf(database.name, "resource", { term: keyOf(term), reasoning: isOn ? "true" : undefined }));
    content.reload();
  };
  const add = button("Add an edge", () => editEdge(database, { subject: term }, content.reload), {
    icon: "plus",
    class: "primary",
  });
  const whole =
    outwardLink(term) ?? (term.kind === "triple" ? termView(database, term) : term.kind === "iri" && term.value);
  return [
    pageHead(title, whole, toggle("Reasoning", reasoning, onSwitch).element, mayEdit(database) && add),
    content.element,
  ];
}

/** @param {Database} database @param {Term} term @param {Found[]} sides */
async function picture(database, term, sides) {
  const worthy = sides.map(({ edges }) => edges.filter((edge) => isWorthDrawing(edge, term)));
  if (worthy.flat().length === 0) return undefined;
  const view = new GraphView(database, { reasoning });
  const isWhole = sides.every((side, at) => side.isWhole && worthy[at].length <= MOST_DRAWN);
  await view.add(
    worthy.flatMap((edges) => edges.slice(0, MOST_DRAWN)),
    [term],
    isWhole,
  );
  view.centreOn(term);
  return card("Neighbourhood", "", view.element);
}
