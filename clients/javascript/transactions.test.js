// stardog.js adds, removes and clears data in transactions.
import assert from "node:assert/strict";
import { createReadStream } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { NAMES, NS, db, lines, ok, query, refused, rows, servePeople } from "./support.js";

const { conn, file } = await servePeople();
const begin = () => ok(db.transaction.begin(conn, "people"));
const commit = (id) => ok(db.transaction.commit(conn, "people", id));
const within = (id, ...rest) => query.executeInTransaction(conn, "people", id, ...rest);
const LINE = "<urn:s> <urn:p> <urn:o> .";

test("changes are private until the commit", async () => {
  const id = await begin();
  assert.match(id, /^[\da-f]{8}-[\da-f]{4}-[1-5][\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
  await ok(db.add(conn, "people", id, ':fay :name "Fay" .', { contentType: "text/turtle" }));
  await ok(db.remove(conn, "people", id, ':cy :name "Cy" .', { contentType: "text/turtle" }));
  assert.equal(await ok(within(id, "INSERT DATA { :fay :age 7 }")), null);
  assert.deepEqual(await rows(within(id, NAMES, {}, { offset: 1 })), ["Bö", "Fay"]);
  assert.equal(await ok(within(id, "ASK { :fay :age 7 }")), true);
  const built = within(id, "CONSTRUCT WHERE { :fay :name ?name }", { accept: "application/n-triples" });
  assert.deepEqual(lines(await ok(built)), [':fay :name "Fay" .']);
  assert.deepEqual(await rows(query.execute(conn, "people", NAMES)), ["Ada", "Bö", "Cy"]);
  assert.deepEqual(await commit(id), { added: 2, removed: 1 });
  assert.deepEqual(await rows(query.execute(conn, "people", NAMES)), ["Ada", "Bö", "Fay"]);
});

test("a rollback undoes everything, and ends the transaction", async () => {
  const id = await begin();
  await ok(db.clear(conn, "people", id));
  assert.deepEqual(await rows(query.execute(conn, "people", NAMES, undefined, { txid: id })), []);
  await ok(db.transaction.rollback(conn, "people", id));
  assert.equal(await ok(db.size(conn, "people")), "9");
  for (const call of [db.transaction.commit, db.transaction.rollback, db.clear]) {
    await refused(call(conn, "people", id), 404, "0D0TU2");
  }
  await refused(within(id, NAMES), 404, "0D0TU2");
});

test("a malformed id", () => refused(db.transaction.commit(conn, "people", "nonsense"), 400, "000IA2"));

for (const [name, content, options] of [
  ["the default type", () => LINE, {}],
  ["Turtle", () => "@prefix u: <urn:> . u:s u:p u:o .", { contentType: "application/x-turtle" }],
  ["TriG", () => `{ ${LINE} }`, { contentType: "application/x-trig" }],
  ["N-Quads", () => LINE, { contentType: "text/x-nquads" }],
  ["gzip", () => gzipSync(LINE), { contentType: "text/turtle", encoding: "gzip" }],
  ["no encoding", () => LINE, { encoding: "identity" }],
  ["a stream", () => createReadStream(file("line.nt", LINE)), { contentType: "application/n-triples" }],
]) {
  test(`add and remove with ${name}`, async () => {
    for (const [change, added] of [
      [db.add, 1],
      [db.remove, 0],
    ]) {
      const id = await begin();
      await ok(change(conn, "people", id, content(), options, { graphUri: "urn:g" }));
      assert.equal(await ok(within(id, `ASK { GRAPH <urn:g> { ${LINE} } }`)), added === 1);
      assert.deepEqual(await commit(id), { added, removed: 1 - added });
    }
  });
}

test("clear one graph, then all", async () => {
  for (const [params, removed] of [
    [{ graphUri: `${NS}g1` }, 1],
    [{}, 8],
  ]) {
    const id = await begin();
    await ok(db.clear(conn, "people", id, params));
    assert.deepEqual(await commit(id), { added: 0, removed });
  }
});

test("bad data and an unknown encoding are refused", async () => {
  const id = await begin();
  await refused(db.add(conn, "people", id, LINE, { encoding: "compress" }), 415, "00UOE2", /gzip/);
  await refused(db.add(conn, "people", id, `${LINE}\n<urn:s> .`), 400, "QEIVR2", /:2:/);
  await ok(db.transaction.rollback(conn, "people", id));
  assert.equal(await ok(db.size(conn, "people")), "9");
});
