// A resource's page: its edges in and out with their properties, and its neighbourhood as a picture.
import { session } from "../api/session.js";
import { GraphView, isWorthDrawing } from "../graph/view.js";
import { readTerm } from "../rdf/read.js";
import { RDF, isIri, keyOf, quoted } from "../rdf/terms.js";
import { pageOf, rewrite } from "../shell/addresses.js";
import { badge, button, iconButton, toggle } from "../ui/controls.js";
import { confirmFirst } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { cut, number } from "../ui/format.js";
import { card, padded, pageHead, table } from "../ui/layout.js";
import { Live, empty } from "../ui/states.js";
import { outwardLink, termView } from "../ui/term.js";
import { linkTo } from "../query/workspace.js";
import { deleting } from "./changes.js";
import { editEdge } from "./edge-form.js";
import { edgeProperties, whyButton } from "./edge-view.js";
import { edgesAt, labelsOf } from "./edges.js";
/** @import { Database } from "../api/database.js" */
/** @import { Term, Triple } from "../rdf/terms.js" */
/** @import { Visit } from "../shell/pages.js" */
/** @import { Edge, Found } from "./edges.js" */

const [FIRST_EDGES, MOST_EDGES, MOST_DRAWN] = [100, 1600, 30];

/** @type {{ place: keyof Triple, title: string, columns: (keyof Triple)[] }[]} */
const SIDES = [
  { place: "subject", title: "Outgoing", columns: ["predicate", "object"] },
  { place: "object", title: "Incoming", columns: ["subject", "predicate"] },
  { place: "predicate", title: "Edges with this predicate", columns: ["subject", "object"] },
];

/** The switch stays as it is from one resource to the next. */
let reasoning = false;

/** @param {Database} database @param {Visit} visit */
export function resourcePage(database, { parameters, signal }) {
  const term = readTerm(parameters.get("term") ?? "", database.names);
  if (parameters.has("reasoning")) reasoning = parameters.get("reasoning") === "true";
  const name = database.names.plain(term);
  const title = h("span", {}, cut(name, 200));
  const limits = SIDES.map(() => FIRST_EDGES);

  const content = new Live(signal, async (signal) => {
    const sides = term.kind === "iri" ? SIDES : SIDES.slice(0, 2);
    const found = await Promise.all(
      sides.map(({ place }, at) => edgesAt(database, term, place, { reasoning, signal, limit: limits[at] })),
    );
    fill(title, cut((await labelsOf(database, [term], { signal })).get(keyOf(term)) ?? name, 200));
    if (found.every(({ edges }) => edges.length === 0)) {
      return h(
        "div",
        { class: "card" },
        empty("search", "Nothing is said of this", "No statement that you may read has it."),
      );
    }
    const cards = found.map((side, at) => {
      const more = () => ((limits[at] *= 4), content.reload());
      return (
        side.edges.length > 0 &&
        sideCard(database, term, SIDES[at], side, content.reload, limits[at] < MOST_EDGES && more)
      );
    });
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
    pageHead(title, whole, toggle("Reasoning", reasoning, onSwitch).element, session.user && add),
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

/**
 * @param {Database} database @param {Term} term @param {(typeof SIDES)[0]} side @param {Found} found
 * @param {() => unknown} reload @param {false | (() => unknown)} showMore
 */
function sideCard(database, term, { place, title, columns }, { edges, isWhole }, reload, showMore) {
  const hasGraphs = edges.some((edge) => edge.graph);
  const orderOf = (/** @type {Edge} */ edge) =>
    (isIri(edge.predicate, `${RDF}type`) ? "0" : "1") +
    [edge.predicate, edge.subject, edge.object].map((it) => database.names.plain(it)).join(" ");
  const sorted = edges.toSorted((a, b) => orderOf(a).localeCompare(orderOf(b), undefined, { numeric: true }));
  const rows = sorted.map((edge) => [
    ...columns.map((column) => termView(database, edge[column])),
    edgeProperties(database, edge),
    ...(hasGraphs ? [edge.graph && termView(database, edge.graph)] : []),
    edge.isInferred
      ? [badge("Inferred", "inferred"), whyButton(database, edge)]
      : session.user && actions(database, edge, reload),
  ]);
  const names = [
    ...columns.map((it) => it[0].toUpperCase() + it.slice(1)),
    "Properties",
    ...(hasGraphs ? ["Graph"] : []),
    "",
  ];
  const pattern = ["subject", "predicate", "object"].map((it) => (it === place ? database.write(term) : `?${it}`));
  const text = `SELECT * FROM stardog:context:all {\n  ${pattern.join(" ")}\n}\n`;
  const all = h("a", { class: "button", href: linkTo(database.name, { text, reasoning }) }, "Query all");
  return card(
    [title, badge(number(edges.length) + (isWhole ? "" : "+"))],
    "",
    table(names, rows),
    !isWhole && padded(h("div", { class: "row" }, showMore && button("Show more", showMore), all)),
  );
}

/** @param {Database} database @param {Edge} edge @param {() => unknown} reload */
function actions(database, edge, reload) {
  const name = [edge.subject, edge.predicate, edge.object].map((it) => cut(database.names.plain(it), 60)).join(" ");
  const text = [
    termView(database, quoted(edge), 200),
    edge.claims.length > 0 ? " is deleted, with its properties." : " is deleted.",
  ];
  const remove = () => database.update(deleting(database, edge)).then(reload);
  return [
    iconButton("edit", `Edit ${name}`, () => editEdge(database, edge, reload)),
    iconButton("trash", `Delete ${name}`, () => confirmFirst("Delete the edge?", text, "Delete", remove)),
  ];
}
