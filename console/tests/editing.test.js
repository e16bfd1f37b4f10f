// Edits of edges that could lose or change more than the user means.
import assert from "node:assert/strict";
import { test } from "node:test";
import { EDGES, button, dialog, enter, press, resource, see, serve, submit } from "./support.js";

const server = await serve();
const NEWER = { "rdf.version": "1.2" };
let made = 0;

/** The page of `term` in a new database, and a way to ask that. */
async function open(data, options, term = ":a") {
  const name = `db${++made}`;
  await server.create(name, `PREFIX : <http://example.org/> ${data}`, options);
  const page = await server.visit(resource(name, term));
  const update = (update) => server.call("POST", `/${name}/update`, new URLSearchParams({ update }));
  const size = async () => Number(await server.call("GET", `/${name}/size`));
  return { page, update, size, rows: (query) => server.rows(name, query), name };
}

test("a reifier that is spoken of elsewhere outlives its properties, and a bare one does not", async () => {
  const { page, size } = await open(
    ":a :p :b ~ _:r . :meta { _:r :conf 0.5 } :a :q :b ~ _:s {| :k 1 |} . :doc :cites _:s . :a :r :b {| :k 1 |} .",
    NEWER,
  );
  for (const [predicate, lost] of [
    [":p", 0],
    [":q", 1],
    [":r", 2],
  ]) {
    const before = await size();
    await press(page, `Edit :a ${predicate} :b`);
    if (lost) await press(page, "Remove this property");
    await submit(page, "Save");
    assert.equal(await size(), before - lost, predicate);
  }
});

test("what a twin in another graph shares is copied, and goes only with the last of them", async () => {
  const { page, rows, size } = await open(":g1 { :a :p :b } :g2 { :a :p :b } << :a :p :b >> :src :x .", {});
  await press(page.getByRole("row", { name: ":g1" }), "Edit :a :p :b");
  await submit(page, "Save", { Object: ":c" });
  assert.deepEqual(await rows("SELECT ?o { << :a :p ?o >> :src :x }"), [":b", ":c"]);
  await button(page, "Edit :a :p :c").waitFor();
  await press(page, "Delete :a :p :b");
  await submit(page, "Delete");
  assert.equal(await size(), 2);
});

test("a claim about other edges too says so, and stays with them", async () => {
  const { page, rows } = await open(":a :p :b ~ _:r {| :conf 0.5 |} . :x :y :z ~ _:r .", NEWER);
  await press(page, "Edit :a :p :b");
  await see(dialog(page), "about other edges too");
  await page.keyboard.press("Escape");
  await press(page, "Delete :a :p :b");
  await submit(page, "Delete");
  assert.deepEqual(await rows("SELECT ?s ?v { << ?s ?p ?o >> :conf ?v }"), [":x 0.5"]);
});

test("a stale edit is refused, and two edges are merged only when that is confirmed", async () => {
  const { page, rows, update } = await open(":a :p { :k 1 } :b ; :p { :k 9 } :c .", EDGES);
  const said = () => rows("SELECT ?o ?v { :a :p { :k ?v } ?o }");
  await press(page, "Edit :a :p :b");
  await update("DELETE DATA { << :a :p :b >> :k 1 } ; INSERT DATA { << :a :p :b >> :k 2 }");
  await enter(page, "Save", { Value: "3" });
  await see(dialog(page), "changed this edge meanwhile");
  await page.keyboard.press("Escape");
  await see(page.getByRole("row", { name: ":p :b" }), "2");
  await press(page, "Edit :a :p :b");
  await enter(page, "Save", { Object: ":c" });
  await see(dialog(page), "exists already");
  assert.deepEqual(await said(), [":b 2", ":c 9"]);
  await submit(page, "Save");
  assert.deepEqual(await said(), [":c 2", ":c 9"]);
});

test("in a model, a claim keeps its identifier and its graph", async () => {
  const data = ":g { :a :p :b . :i a rdf:Statement ; rdf:subject :a ; rdf:predicate :p ; rdf:object :b ; :k 1 }";
  const { page, name, size } = await open(data, { "metadata.model": "stdreif", "query.all.graphs": true });
  await press(page, "Edit :a :p :b");
  await submit(page, "Save", { Value: "2" });
  assert.match(
    await server.call("GET", `/${name}/export?graph-uri=ALL&format=NQUADS`),
    /\/i> <[^>]*\/k> "2"\S* <[^>]*\/g> \./,
  );
  assert.equal(await size(), 6);
  await press(page, "Delete :a :p :b");
  await submit(page, "Delete");
  assert.equal(await size(), 0);
});

test("a property is itself edited and deleted, from its predicate's page", async () => {
  const { page, rows, size } = await open(":g { :a :p { :k 1 } :b }", EDGES, ":k");
  await press(page.getByRole("row", { name: ":g" }), "Edit << :a :p :b >> :k 1");
  await submit(page, "Save", { Object: "2" });
  assert.deepEqual(await rows("SELECT ?v { GRAPH :g { :a :p { :k ?v } :b } }"), ["2"]);
  await press(page, "Delete << :a :p :b >> :k 2");
  await submit(page, "Delete");
  assert.equal(await size(), 1);
});

test("an inference with a blank node has its proof", async () => {
  const { page } = await open(":a :p _:x . :p rdfs:subPropertyOf :q .", {});
  await page.getByLabel("Reasoning").check();
  await press(page, "Why?");
  await see(dialog(page), ":a :p _:x");
});
