// Terms survive being written, shown in a form and read again.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Names } from "../app/rdf/names.js";
import { readStatement, readTerm } from "../app/rdf/read.js";
import { RDF, XSD, iri, literal, write } from "../app/rdf/terms.js";
import { fromTyped, toTyped } from "../app/rdf/typed.js";

const names = new Names([
  { prefix: "", name: "urn:x:" },
  { prefix: "xsd", name: XSD },
]);
const PIECES = [
  ...`"'\\<>{}() \t\n\0.:#@^_-+01eé😀`,
  "true",
  "urn:x:",
  "http://",
  "2024-05-01",
  "\\u0041",
  "<<",
  ">>",
  "_:",
];

test("random terms come back the same", () => {
  let seed = 12;
  const below = (count) => (seed = (seed * 48271) % 2147483647) % count;
  const text = () => Array.from({ length: below(5) }, () => PIECES[below(PIECES.length)]).join("");
  const makers = [
    () => iri(`urn:x:${text()}`),
    () => literal(text()),
    () => literal(text(), XSD + ["integer", "decimal", "double", "boolean", "date"][below(5)]),
    () => ({ ...literal(text(), `${RDF}langString`), language: "ar--rtl" }),
    () => ({ kind: "blank", value: `b${below(9)}` }),
    () => ({ kind: "triple", subject: term(), predicate: makers[0](), object: term() }),
  ];
  const term = () => makers[below(makers.length)]();
  for (let round = 0; round < 20_000; round++) {
    const it = term();
    assert.deepEqual(readStatement(`${write(it, true)} ${write(it, false)} .`), [it, it]);
    assert.deepEqual(fromTyped(toTyped(it, names), names), it, toTyped(it, names));
  }
});

test("typed text means what it looks like, and a slip is refused", () => {
  const meanings = {
    "two words": '"two words"',
    " 12 ": "12",
    "007": '"007"',
    ":a": ":a",
    "no:a": '"no:a"',
    "https://e.org": "<https://e.org>",
    "<b>": '"<b>"',
  };
  for (const [typed, meant] of Object.entries(meanings)) assert.equal(names.turtle(fromTyped(typed, names)), meant);
  for (const slip of ['"open', '"a" b', '"a"^^no:b', '"\\d"', "<< :a :b >>"])
    assert.throws(() => fromTyped(slip, names), slip);
  assert.equal(readTerm(JSON.stringify("\n".repeat(3e6))).value.length, 3e6);
});
