// stardog.js reads and writes edge properties.
import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import { NS, db, lines, ok, query, refused, rows, servePeople } from "./support.js";

const { conn, file } = await servePeople();
const run = (text, params, accept) => query.execute(conn, "edges", text, accept, params);
const iri = (name) => ({ type: "uri", value: NS + name });
const SINCE = "SELECT ?a ?b ?year { ?a :knows { :since ?year } ?b } ORDER BY ?year";
const turtle = { contentType: "text/turtle" };

beforeEach(() => {
  const filename = file("edges.ttl", ':ada :knows { :since "2019" } :bo . << :bo :knows :cy >> :since "2021" .');
  return ok(db.create(conn, "edges", { edge: { properties: true } }, { files: [{ filename }] }), 201);
});

test("both notations assert and match", async () => {
  assert.deepEqual(await rows(run(SINCE)), ["ada bo 2019", "bo cy 2021"]);
  assert.equal(await ok(query.property(conn, "edges", { uri: "<< :ada :knows :bo >>", property: ":since" })), "2019");
  assert.equal(await ok(run("ASK { :ada :knows/:knows :cy }")), true);
});

test("an edge in results is a statement", async () => {
  const { results } = await ok(run("SELECT ?edge { BIND(<< ?a :knows :bo >> AS ?edge) }"));
  assert.deepEqual(results.bindings, [{ edge: { type: "statement", s: iri("ada"), p: iri("knows"), o: iri("bo") } }]);
});

test("a property brings its edge and goes with it", async () => {
  const id = await ok(db.transaction.begin(conn, "edges"));
  await ok(db.add(conn, "edges", id, '<< :cy :knows :di >> :since "2023" .', turtle));
  await ok(db.remove(conn, "edges", id, ":ada :knows :bo .", turtle));
  assert.deepEqual(await rows(query.executeInTransaction(conn, "edges", id, SINCE)), ["bo cy 2021", "cy di 2023"]);
  assert.deepEqual(await ok(db.transaction.commit(conn, "edges", id)), { added: 2, removed: 2 });
});

test("an update changes a property and keeps the edge", async () => {
  const update = "DELETE { ?edge :since ?old } INSERT { ?edge :since ?new } WHERE { ?edge :since ?old }";
  await ok(run(update, { $old: '"2019"', $new: '"2024"' }));
  assert.deepEqual(await rows(run(SINCE)), ["bo cy 2021", "ada bo 2024"]);
});

test("construct, the graph store and export give the edge with its property", async () => {
  const expected = [":ada :knows :bo .", '<< :ada :knows :bo >> :since "2019" .'];
  const built = await ok(run("CONSTRUCT WHERE { << :ada :knows ?b >> :since ?year }", {}, "application/n-triples"));
  assert.deepEqual(lines(built), expected);
  await ok(db.graph.doPut(conn, "edges", expected[1], "urn:g", "text/turtle"), 201);
  assert.deepEqual(lines(await ok(db.graph.doGet(conn, "edges", "urn:g", "application/n-triples"))), expected);
  const exported = db.exportData(conn, "edges", { mimetype: "application/n-triples" }, { graphUri: "urn:g" });
  assert.deepEqual(lines(await ok(exported)), expected);
});

test("JSON-LD, the client's default, has an edge as the id of its properties", async () => {
  const nodes = (await ok(db.exportData(conn, "edges")))["@graph"];
  const edge = (from, to) => ({ "@id": NS + from, knows: { "@id": NS + to } });
  const since = (id, year) => ({ "@id": id, since: { "@value": year } });
  const [first, second] = [edge("ada", "bo"), edge("bo", "cy")];
  assert.deepEqual(new Set(nodes), new Set([first, second, since(first, "2019"), since(second, "2021")]));
});

test("a property cannot have properties", async () => {
  const nested = "<< << :ada :knows :bo >> :since 2019 >> :source :cy .";
  await refused(db.graph.doPost(conn, "edges", nested, null, "text/turtle"), 400, "QEIVR2");
  assert.equal(await ok(db.size(conn, "edges")), "4");
});
