// What people type into a form's field for a term. Text needs no quotes unless it looks like something else.
import { readTerm } from "./read.js";
import { XSD, iri, keyOf, literal } from "./terms.js";
/** @import { Names } from "./names.js" */
/** @import { Term } from "./terms.js" */

const ADDRESS = /^([a-z][a-z\d+.-]*:\/\/|urn:|mailto:|tag:)[^\s<>"]+$/i;
const DATE = /^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])(T\d\d:\d\d:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?$/;
/** A leading zero is more likely part of a code than of a number. */
const BARE = /^([+-]?((0|[1-9]\d*)(\.\d+)?|\.\d+)([eE][+-]?\d+)?|true|false)$/;

/** @param {string} typed @param {Names} names @returns {Term} */
export function fromTyped(typed, names) {
  const text = typed.trim();
  if (/^("|<<.*>>$|<[^\s<>]*:[^\s<>]*>$|_:\S+$)/.test(text) || BARE.test(text)) return readTerm(text, names);
  if (DATE.test(text)) return literal(text, XSD + (text.includes("T") ? "dateTime" : "date"));
  if (ADDRESS.test(text)) return iri(text);
  const expanded = /^[^\s<>"]+$/.test(text) ? names.expand(text) : undefined;
  return expanded === undefined ? literal(text) : iri(expanded);
}

/** The simplest text from which `fromTyped` makes this very term. @param {Term} term @param {Names} names */
export function toTyped(term, names) {
  /** @param {string} text */
  const fits = (text) => {
    try {
      return /^[^\p{Cc}]+$/u.test(text) && keyOf(fromTyped(text, names)) === keyOf(term);
    } catch {
      return false;
    }
  };
  return [names.plain(term), names.turtle(term)].find(fits) ?? keyOf(term);
}
