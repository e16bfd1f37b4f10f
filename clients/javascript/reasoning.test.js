// stardog.js's calls of reasoning.
import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import { NS, db, ok, query, rows, servePeople } from "./support.js";

const { conn, file } = await servePeople();
const turtle = { contentType: "text/turtle" };
const PETS = "SELECT ?it { ?it a :Pet } ORDER BY ?it";
const lines = ({ status, expression, children }) => [`${status} ${expression}`, ...children.flatMap(lines)];

beforeEach(() => {
  const text = ":Cat rdfs:subClassOf :Pet ; owl:disjointWith :Dog . :barks rdfs:domain :Dog . :tom a :Cat .";
  return ok(db.create(conn, "pets", {}, { files: [{ filename: file("pets.ttl", text) }] }), 201);
});

test("a query reasons when asked", async () => {
  assert.deepEqual(await rows(query.execute(conn, "pets", PETS)), []);
  assert.deepEqual(await rows(query.execute(conn, "pets", PETS, undefined, { reasoning: true })), ["tom"]);
});

test("a proof", async () => {
  const { proofs } = await ok(db.reasoning.explainInference(conn, "pets", ":tom a :Pet .", turtle));
  const expected = ["INFERRED :tom rdf:type :Pet", "ASSERTED :Cat rdfs:subClassOf :Pet", "ASSERTED :tom rdf:type :Cat"];
  assert.deepEqual(proofs.map(lines), [expected]);
});

test("consistency, and the proof of a contradiction", async () => {
  assert.equal(await ok(db.reasoning.consistency(conn, "pets")), true);
  assert.deepEqual(await ok(db.reasoning.explainInconsistency(conn, "pets")), { proofs: [] });
  await ok(query.execute(conn, "pets", "INSERT DATA { GRAPH :noises { :tom :barks true } }"));
  assert.equal(await ok(db.reasoning.consistency(conn, "pets")), false);
  assert.equal(await ok(db.reasoning.consistency(conn, "pets", { namedGraph: `${NS}noises` })), true);
  const { proofs } = await ok(db.reasoning.explainInconsistency(conn, "pets"));
  assert.ok(lines(proofs[0]).includes("ASSERTED :tom :barks true"), JSON.stringify(proofs));
});

test("the same in a transaction", async () => {
  const id = await ok(db.transaction.begin(conn, "pets"));
  await ok(db.add(conn, "pets", id, ":kit a :Cat ; :barks true .", turtle));
  // As in Stardog, a transaction's queries reason only if it was begun so.
  assert.deepEqual(await rows(query.executeInTransaction(conn, "pets", id, PETS, undefined, { reasoning: true })), []);
  const why = await ok(db.reasoning.explainInferenceInTransaction(conn, "pets", id, ":kit a :Pet .", turtle));
  assert.equal(why.proofs[0].expression, ":kit rdf:type :Pet");
  const { proofs } = await ok(db.reasoning.explainInconsistencyInTransaction(conn, "pets", id));
  assert.equal(proofs[0].status, "VIOLATED");
  await ok(db.transaction.rollback(conn, "pets", id));
  assert.equal(await ok(db.reasoning.consistency(conn, "pets")), true);
});

test("the schema", async () => {
  const schema = JSON.stringify(await ok(db.reasoning.schema(conn, "pets")));
  assert.ok(schema.includes("disjointWith") && !schema.includes("tom"), schema);
});
