// Terms on a page. A resource leads to its page in the console; only http and https IRIs lead out of it.
import { XSD, keyOf } from "../rdf/terms.js";
import { pageOf } from "../shell/addresses.js";
import { h } from "./dom.js";
import { cut } from "./format.js";
import { icon } from "./icons.js";
/** @import { Database } from "../api/database.js" */
/** @import { Term } from "../rdf/terms.js" */

/** Types that the value itself makes plain. */
const EVIDENT = new Set(["integer", "decimal", "boolean", "date", "dateTime", "string"].map((name) => XSD + name));

/** @param {Database} database @param {Term} term */
export const resourcePage = (database, term) => pageOf(database.name, "resource", { term: keyOf(term) });

/** @param {Term} term */
export function outwardLink(term) {
  if (term.kind !== "iri" || !/^https?:\/\//i.test(term.value)) return undefined;
  return h("a", { href: term.value, target: "_blank", rel: "noopener noreferrer" }, term.value, icon("external"));
}

/** @param {Database} database @param {Term} term @param {number} [most] Characters. @returns {HTMLElement} */
export function termView(database, term, most = 2000) {
  const { names } = database;
  if (term.kind === "triple") {
    const inner = [term.subject, term.predicate, term.object].map((it) => [termView(database, it, most), " "]);
    return h("span", { class: "term triple" }, "« ", inner, "»");
  }
  const text = cut(names.plain(term), most);
  if (term.kind !== "literal") {
    return h("a", { class: "term", href: resourcePage(database, term), title: cut(term.value, 500) }, text);
  }
  const type = names.shorten(term.datatype) ?? term.datatype;
  const tag = term.language ? `@${term.language}` : !EVIDENT.has(term.datatype) && type;
  const isText = term.language || term.datatype === `${XSD}string`;
  const value = h("bdi", { title: isText ? undefined : type }, text || '""');
  return h("span", { class: isText ? "term" : "term value" }, value, tag && h("small", {}, tag));
}
