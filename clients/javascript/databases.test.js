// stardog.js creates and drops databases, and handles their options, state and namespaces.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createReadStream } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { NAMES, NS, db, includes, ok, query, refused, rows, servePeople } from "./support.js";

const { conn, file } = await servePeople();
const names = async () => (await ok(db.list(conn))).databases;

test("create, list and drop", async () => {
  assert.match((await ok(db.create(conn, "empty"), 201)).message, /^Successfully created database 'empty'/);
  assert.deepEqual(await names(), ["empty", "people"]);
  assert.deepEqual([await ok(db.size(conn, "empty")), await ok(db.size(conn, "people"))], ["0", "9"]);
  assert.match((await ok(db.drop(conn, "empty"))).message, /'empty'/);
  assert.deepEqual(await names(), ["people"]);
});

test("an unknown database", async () => {
  const { drop, get, size, online, offline, exportData, options, transaction, graph } = db;
  for (const call of [
    drop,
    get,
    size,
    online,
    offline,
    exportData,
    options.get,
    options.getAll,
    transaction.begin,
    graph.doGet,
  ]) {
    await refused(call(conn, "nowhere"), 404, "0D0DU2", /Database 'nowhere' does not exist/);
  }
  await refused(options.set(conn, "nowhere", { "query.all.graphs": true }), 404, "0D0DU2");
  await refused(db.namespaces.get(conn, "nowhere"), 404, "0D0DU2");
});

test("what cannot be created", async () => {
  await refused(db.create(conn, "people"), 409, "0D0DE2");
  await refused(db.create(conn, "two words"), 400, "0DIDN2");
  await refused(db.create(conn, "new", { edge: { property: true } }), 400, "0DICC2", /edge\.properties/);
  const files = [{ filename: file("bad.ttl", ":a :b .") }];
  await refused(db.create(conn, "new", {}, { files }), 400, "QEIVR2", /bad\.ttl:1/);
  await refused(
    db.create(conn, "new", {}, { files: [{ filename: `${files[0].filename}.nt` }] }),
    400,
    "QEIVR2",
    /bad\.ttl\.nt/,
  );
  assert.deepEqual(await names(), ["people"]);
});

test("create from files of the server", async () => {
  const files = [
    { filename: file("one.ttl", ":a :b 1 ."), context: "urn:one" },
    { filename: file("two.ttl.gz", gzipSync(":a :b 2 .")), context: "urn:two" },
  ];
  assert.match((await ok(db.create(conn, "new", {}, { files }), 201)).message, /Loaded 2 triples to new from 2 file/);
  const found = query.execute(conn, "new", "SELECT ?g ?o { GRAPH ?g { :a :b ?o } } ORDER BY ?o");
  assert.deepEqual(await rows(found), ["urn:one 1", "urn:two 2"]);
});

test("create with nested options over a properties file", async () => {
  const propertiesFile = Buffer.from("# A template\nquery.timeout = 7s\nstrict.parsing = false\n");
  await ok(db.create(conn, "new", { index: { type: "memory" }, query: { timeout: "9s" } }, { propertiesFile }), 201);
  const expected = { "index.type": "Memory", "query.timeout": "9s", "strict.parsing": false };
  includes(await ok(db.options.getAll(conn, "new")), expected);
});

test("create with a list as an option", async () => {
  // The client flattens an array into the names database.namespaces.0, database.namespaces.1 and so on.
  await ok(db.create(conn, "new", { database: { namespaces: ["a=urn:a:", "b=urn:b:"] } }), 201);
  includes(await ok(db.namespaces.get(conn, "new")), { a: "urn:a:", b: "urn:b:" });
});

test("get the client's usual options, or some", async () => {
  const usual = { "database.name": "people", "database.online": true, "index.type": "Disk", "search.enabled": false };
  includes(await ok(db.options.get(conn, "people")), usual);
  for (const wanted of [{ "query.timeout": null }, { query: { timeout: null } }]) {
    assert.deepEqual(await ok(db.options.get(conn, "people", wanted)), { "query.timeout": "5m" });
  }
});

test("set nested options", async () => {
  await ok(db.options.set(conn, "people", { query: { all: { graphs: true }, timeout: "7s" } }));
  includes(await ok(db.options.getAll(conn, "people")), { "query.all.graphs": true, "query.timeout": "7s" });
  assert.deepEqual(await rows(query.execute(conn, "people", NAMES)), ["Ada", "Bö", "Cy", "Di", "Ed"]);
  await refused(db.options.set(conn, "people", { edge: { properties: true } }), 400, "0DICC2");
});

test("the options of all databases, and their descriptions", async () => {
  await ok(db.create(conn, "edges", { edge: { properties: true } }), 201);
  const { databases } = await ok(db.listInfo(conn));
  const found = Object.fromEntries(databases.map((options) => [options["database.name"], options["edge.properties"]]));
  assert.deepEqual(found, { edges: true, people: false });
  const available = await ok(db.options.getAvailable(conn));
  assert.deepEqual(Object.keys(available), Object.keys(databases[0]));
  includes(available["query.all.graphs"], { type: "Boolean", mutable: true, defaultValue: false });
});

test("offline and online", async () => {
  assert.match((await ok(db.offline(conn, "people"))).message, /offline/);
  includes(await ok(db.options.get(conn, "people")), { "database.online": false });
  await refused(query.execute(conn, "people", NAMES), 409, "0DIDS2");
  assert.match((await ok(db.online(conn, "people"))).message, /online/);
  assert.deepEqual(await rows(query.execute(conn, "people", NAMES)), ["Ada", "Bö", "Cy"]);
});

test("namespaces from text and from a file", async () => {
  const before = await ok(db.namespaces.get(conn, "people"));
  assert.deepEqual(Object.keys(before).sort(), ["", "owl", "rdf", "rdfs", "so", "stardog", "xsd"]);
  assert.equal(before[""], NS);
  const first = await ok(db.namespaces.add(conn, "people", "@prefix a: <urn:a:> . a:s a:p a:o ."));
  assert.deepEqual([first.numImportedNamespaces, first.namespaces.length], [1, 8]);
  const upload = createReadStream(file("prefixes.ttl", "@prefix : <urn:mine:> . PREFIX b: <urn:b:>"));
  assert.equal((await ok(db.namespaces.add(conn, "people", upload))).numImportedNamespaces, 2);
  assert.deepEqual(await ok(db.namespaces.get(conn, "people")), {
    ...before,
    "": "urn:mine:",
    a: "urn:a:",
    b: "urn:b:",
  });
  await refused(db.namespaces.add(conn, "people", "@prefix c <urn:c:> ."), 400, "QEIVR2");
  assert.equal(await ok(db.size(conn, "people")), "9");
});
