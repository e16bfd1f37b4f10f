// stardog.js exports data, and uses the Graph Store Protocol.
import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { NS, db, lines, ok, refused, servePeople } from "./support.js";

const { conn, home } = await servePeople();
const { doGet, doPut, doPost, doDelete } = db.graph;
const read = async (graph) => lines(await ok(doGet(conn, "people", graph, "application/n-triples")));
const DI = { "@id": `${NS}di`, name: { "@value": "Di" } };

test("export everything as JSON-LD", async () => {
  const response = await db.exportData(conn, "people");
  assert.match(response.headers.get("content-disposition"), /^attachment/);
  const { "@context": context, "@graph": nodes } = await ok(response);
  assert.deepEqual([context["@vocab"], context.so], [NS, "https://schema.org/"]);
  const byName = Object.fromEntries(nodes.map((node) => [node["@id"].replace(NS, ""), node]));
  assert.deepEqual(Object.keys(byName).sort(), ["ada", "bo", "cy", "g1", "g2"]);
  assert.deepEqual(byName.ada.knows, [{ "@id": `${NS}bo` }, { "@id": `${NS}cy` }]);
  assert.deepEqual(byName.bo.name, { "@value": "Bö", "@language": "sv" });
  assert.deepEqual(byName.g1["@graph"], [DI]);
});

test("export one graph, by type or by format", async () => {
  const graphUri = `${NS}g1`;
  const triples = await ok(db.exportData(conn, "people", { mimetype: "application/n-triples" }, { graphUri }));
  assert.deepEqual(lines(triples), [':di :name "Di" .']);
  const quads = await ok(db.exportData(conn, "people", {}, { graphUri, format: "NQUADS" }));
  assert.deepEqual(lines(quads), [':di :name "Di" :g1 .']);
});

test("export everything as Turtle, when all is in the default graph", async () => {
  for (const name of ["g1", "g2"]) await ok(doDelete(conn, "people", NS + name));
  assert.match(await ok(db.exportData(conn, "people", { mimetype: "text/turtle" })), /"Bö"@sv/);
});

test("export as a stream", async () => {
  const handlers = { onResponseStart: () => false };
  const response = await db.exportData(conn, "people", { mimetype: "application/n-quads" }, {}, handlers);
  assert.equal(lines(await response.text()).length, 9);
});

test("export to a compressed file on the server", async () => {
  const message = await ok(db.exportData(conn, "people", {}, { compression: "GZIP", format: "NQUADS" }));
  const [name] = readdirSync(join(home, ".exports"));
  const path = join(home, ".exports", name);
  assert.equal(message, `Exported 9 statements to ${path}`);
  assert.equal(lines(gunzipSync(readFileSync(path)).toString()).length, 9);
});

test("export as bzip2", async () => {
  const message = await ok(db.exportData(conn, "people", {}, { compression: "BZ2", format: "NQUADS" }));
  const [, path] = message.match(/^Exported 9 statements to (.*\.bz2)$/);
  assert.equal(readFileSync(path).toString("latin1", 0, 3), "BZh");
});

test("get the whole database as text", async () => {
  const text = await ok(db.get(conn, "people"));
  for (const name of ['"Ada"', '"Di"', '"Ed"']) assert.ok(text.includes(name), text);
});

test("get a graph as JSON-LD", async () => {
  assert.deepEqual((await ok(doGet(conn, "people", `${NS}g1`)))["@graph"], [{ "@id": `${NS}g1`, "@graph": [DI] }]);
  assert.equal((await ok(doGet(conn, "people")))["@graph"].length, 3);
});

test("put, post and delete a named graph", async () => {
  await ok(doPut(conn, "people", ':a :b "1" .', "urn:g", "text/turtle"), 201);
  await ok(doPut(conn, "people", ':a :b "2" .', "urn:g", "text/turtle"));
  await ok(doPost(conn, "people", ':a :b "3" .', "urn:g", "text/turtle"));
  assert.deepEqual(await read("urn:g"), [':a :b "2" .', ':a :b "3" .']);
  await ok(doDelete(conn, "people", "urn:g"));
  // The status is the W3C's, and the empty graph is what this client's users read.
  assert.deepEqual((await ok(doGet(conn, "people", "urn:g"), 404))["@graph"], []);
  assert.equal(await ok(db.size(conn, "people")), "9");
});

test("put JSON-LD, which is this client's default", async () => {
  await ok(doPut(conn, "people", JSON.stringify({ "@id": `${NS}a`, [`${NS}b`]: "1" }), "urn:g"), 201);
  assert.deepEqual(await read("urn:g"), [':a :b "1" .']);
  await ok(doDelete(conn, "people", "urn:g"));
});

test("put, post and delete the default graph", async () => {
  await ok(doPut(conn, "people", ':a :b "1" .', null, "text/turtle"));
  await ok(doPost(conn, "people", ':a :b "2" .', null, "text/turtle"));
  assert.deepEqual(await read(), [':a :b "1" .', ':a :b "2" .']);
  await ok(doDelete(conn, "people"));
  assert.deepEqual(await read(), []);
  assert.equal(await ok(db.size(conn, "people")), "2");
});

test("a failed put keeps the graph", async () => {
  await refused(doPut(conn, "people", ":a :b 1 . :a :b", `${NS}g1`, "text/turtle"), 400, "QEIVR2");
  assert.deepEqual(await read(`${NS}g1`), [':di :name "Di" .']);
});
