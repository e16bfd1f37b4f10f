// stardog.js manages and runs stored queries.
import assert from "node:assert/strict";
import { test } from "node:test";
import { NAMES, includes, ok, query, refused, rows, servePeople } from "./support.js";

const { conn } = await servePeople();
const { stored } = query;
const names = { name: "names", query: NAMES, database: "people" };
const defaults = { creator: "admin", description: null, shared: false, reasoning: false };
const all = async () => (await ok(stored.list(conn))).queries;

test("create, get, run and remove", async () => {
  await ok(stored.create(conn, names), 204);
  assert.deepEqual(await ok(stored.get(conn, "names")), { queries: [{ ...names, ...defaults }] });
  assert.deepEqual(await rows(query.execute(conn, "people", "names", undefined, { $who: ":cy" })), ["Cy"]);
  await ok(stored.remove(conn, "names"), 204);
  assert.deepEqual(await all(), []);
  for (const call of [stored.get, stored.remove]) {
    await refused(call(conn, "names"), 404, "QEQNF2", /Stored query not found/);
  }
});

test("what cannot be stored", async () => {
  await ok(stored.create(conn, names), 204);
  await refused(stored.create(conn, { ...names, query: "ASK {}" }), 422, "QE0QE2");
  assert.match((await ok(stored.create(conn, { query: NAMES }), 400)).message, /name/);
  assert.deepEqual(await all(), [{ ...names, ...defaults }]);
});

for (const usesPut of [true, false]) {
  test(`update creates and replaces, ${usesPut ? "with" : "without"} PUT`, async () => {
    const changed = { ...names, query: "ASK {}", database: "*", description: "Så", shared: true, reasoning: true };
    for (const version of [names, changed]) {
      await ok(stored.update(conn, version, {}, usesPut), 204);
      assert.deepEqual(await all(), [{ ...defaults, ...version }]);
    }
  });
}

test("rename", async () => {
  for (const name of ["old", "taken"]) await ok(stored.create(conn, { ...names, name }), 204);
  await refused(stored.rename(conn, "old", "taken"), 422, "QE0QE2");
  await ok(stored.rename(conn, "old", "new"), 204);
  await refused(stored.rename(conn, "old", "newer"), 404, "QEQNF2");
  assert.deepEqual((await all()).map(({ name }) => name).sort(), ["new", "taken"]);
});

test("get and list as RDF", async () => {
  await ok(stored.create(conn, { ...names, shared: true }), 204);
  const [node] = (await ok(stored.get(conn, "names", { accept: "application/ld+json" })))["@graph"];
  includes(node, { "system:queryName": { "@value": "names" }, "system:queryString": { "@value": NAMES } });
  assert.match(await ok(stored.list(conn, { accept: "text/turtle" })), /system:SharedQuery/);
});
