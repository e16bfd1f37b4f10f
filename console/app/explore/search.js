// The explorer's first page: finding resources by their text or name, or starting from a class.
import { ApiError } from "../api/http.js";
import { iri, keyOf, literal, textOf } from "../rdf/terms.js";
import { fromTyped } from "../rdf/typed.js";
import { pageOf, rewrite } from "../shell/addresses.js";
import { badge, input } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { cut, number } from "../ui/format.js";
import { card, padded, pageHead, table } from "../ui/layout.js";
import { Live, empty, notice } from "../ui/states.js";
import { resourcePage, termView } from "../ui/term.js";
import { labelsOf } from "./labels.js";
import { readClasses } from "./vocabulary.js";
/** @import { Database } from "../api/database.js" */
/** @import { Term } from "../rdf/terms.js" */
/** @import { Visit } from "../shell/pages.js" */

const MOST_HITS = 50;
/** How long a search may scan, in milliseconds. */
const PATIENCE = 10_000;

/** @param {Database} database @param {Visit} visit */
export function searchPage(database, { parameters, signal }) {
  const label = "Search for text, a name or an IRI";
  const box = input({
    type: "search",
    value: parameters.get("for") ?? "",
    "aria-label": label,
    placeholder: "Text, a name or an IRI",
    "data-first": true,
  });
  const place = h("div", { class: "stack" });
  let search = new AbortController();
  function show() {
    search.abort();
    search = new AbortController();
    const [text, both] = [box.value.trim(), AbortSignal.any([signal, search.signal])];
    const parts = text ? [byName, byText] : [startingPoints];
    fill(
      place,
      parts.map(
        (part) => new Live(both, (signal) => part(database, signal, text).catch(ifTooSlow), "Searching…").element,
      ),
    );
  }
  /** @param {Event} event */
  function onsubmit(event) {
    event.preventDefault();
    rewrite(pageOf(database.name, "explore", { for: box.value.trim() || undefined }));
    show();
  }
  show();
  const form = h(
    "form",
    { class: "search", role: "search", onsubmit },
    box,
    h("button", { class: "primary" }, "Search"),
  );
  return [pageHead("Explore", "Find a resource, and follow its edges."), form, place];
}

/** @param {unknown} error */
function ifTooSlow(error) {
  if (!(error instanceof ApiError && error.kind === "TimedOut")) throw error;
  return notice(
    "warning",
    "A scan of all statements took too long, and was stopped. Whole IRIs are always found, and with the option search.enabled so is text.",
  );
}

/** @param {Database} database @param {Term[]} terms @param {AbortSignal} signal */
async function tiles(database, terms, signal) {
  const labels = await labelsOf(database, terms, { signal });
  const items = terms.map((term) => {
    const [name, label] = [cut(database.names.plain(term), 120), labels.get(keyOf(term))];
    return h(
      "li",
      {},
      h(
        "a",
        { href: resourcePage(database, term) },
        h("strong", {}, cut(label ?? name, 120)),
        label && h("small", {}, name),
      ),
    );
  });
  return padded(h("ul", { class: "tiles" }, items));
}

/** @param {Database} database @param {AbortSignal} signal */
async function startingPoints(database, signal) {
  const asking = { signal, timeout: PATIENCE };
  const [classes, rows] = await Promise.all([
    readClasses(database, asking),
    database.select(`SELECT DISTINCT ?s ${database.allGraphs} { ?s ?p ?o FILTER isIRI(?s) } LIMIT 24`, asking),
  ]);
  const chips = [...classes].slice(0, 30).filter(([, { uses }]) => uses > 0);
  const add = h("a", { class: "button", href: pageOf(database.name, "settings") }, "Add data");
  if (rows.length + chips.length === 0)
    return h(
      "div",
      { class: "card" },
      empty("database", "No resources yet", "Load a file, or insert some with an update.", add),
    );
  const chip = (/** @type {(typeof chips)[0]} */ [name, { uses }]) =>
    h("li", {}, termView(database, iri(name), 60), badge(number(uses)));
  return h(
    "div",
    { class: "stack" },
    chips.length > 0 && card("Classes", "", padded(h("ul", { class: "chips" }, chips.map(chip)))),
    rows.length > 0 &&
      card(
        "Some resources",
        "",
        await tiles(
          database,
          rows.map(({ s }) => s),
          signal,
        ),
      ),
  );
}

/** @param {Database} database @param {AbortSignal} signal @param {string} text */
async function byName(database, signal, text) {
  const exact = text.startsWith('"') ? undefined : fromTyped(text, database.names);
  if (exact && exact.kind !== "literal") return card("Resources", "", await tiles(database, [exact], signal));
  const pattern = `?s ?p ?o FILTER(isIRI(?s) && CONTAINS(LCASE(localname(?s)), LCASE(${database.write(literal(text))})))`;
  const rows = await database.select(`SELECT DISTINCT ?s ${database.allGraphs} { ${pattern} } LIMIT 24`, {
    signal,
    timeout: PATIENCE,
  });
  return (
    rows.length > 0 &&
    card(
      "Resources",
      "",
      await tiles(
        database,
        rows.map(({ s }) => s),
        signal,
      ),
    )
  );
}

/** @param {Database} database @param {AbortSignal} signal @param {string} text */
async function byText(database, signal, text) {
  const words = text.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
  const string = (/** @type {string} */ it) => database.write(literal(it));
  // A word may be whole, and so have a stem, or only begun.
  const lucene = words.map((word) => `+(${word} ${word}*)`).join(" ");
  const indexed = `{ (?o ?score) <tag:stardog:api:property:textMatch> (${string(lucene)} ${MOST_HITS}) . ?s ?p ?o } ORDER BY DESC(?score)`;
  const tests = (words.length > 0 ? words : [text]).map((word) => `CONTAINS(LCASE(STR(?o)), ${string(word)})`);
  const scanned = `{ ?s ?p ?o FILTER(isLiteral(?o) && ${tests.join(" && ")}) }`;
  const pattern = database.options["search.enabled"] && words.length > 0 ? indexed : scanned;
  const rows = await database.select(`SELECT ?s ?p ?o ${database.allGraphs} ${pattern} LIMIT ${MOST_HITS}`, {
    signal,
    timeout: PATIENCE,
  });
  if (rows.length === 0) return card("Text", "", empty("search", "No text matches", "Try fewer or shorter words."));
  const cells = rows.map(({ s, p, o }) => [termView(database, s), termView(database, p), excerpt(textOf(o), words)]);
  return card(
    ["Text", badge(rows.length === MOST_HITS ? `First ${MOST_HITS}` : number(rows.length))],
    "",
    table(["Resource or edge", "Property", "Text"], cells),
  );
}

/** The part of a text around its first match, with the words marked. @param {string} text @param {string[]} words */
function excerpt(text, words) {
  if (words.length === 0) return cut(text, 240);
  const pattern = new RegExp(`(${words.join("|")})`, "iu");
  const start = Math.max(0, text.search(pattern) - 60);
  const pieces = cut((start ? "…" : "") + text.slice(start), 240).split(pattern);
  return h(
    "bdi",
    {},
    pieces.map((piece, at) => (at % 2 ? h("mark", {}, piece) : piece)),
  );
}
