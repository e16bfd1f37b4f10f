// stardog.js's calls of constraints.
import assert from "node:assert/strict";
import { test } from "node:test";
import { NS, db, ok, servePeople } from "./support.js";

const { conn } = await servePeople();
const AXIOM = ":knows rdfs:range [ owl:onProperty :age ; owl:minCardinality 1 ] .";
const conforms = (report) => report["@graph"][0]["sh:conforms"]["@value"];

test("constraints are added, given and removed", async () => {
  const kept = async () => JSON.stringify(await ok(db.icv.get(conn, "people"))).includes("minCardinality");
  await ok(db.icv.add(conn, "people", AXIOM), 204);
  assert.deepEqual([await kept(), await ok(db.icv.validate(conn, "people", ""))], [true, false]);
  await ok(db.icv.remove(conn, "people", AXIOM), 204);
  assert.equal(await kept(), false);
  await ok(db.icv.add(conn, "people", AXIOM), 204);
  await ok(db.icv.clear(conn, "people"), 204);
  assert.equal(await kept(), false);
});

test("verdicts, violations and reports", async () => {
  assert.equal(await ok(db.icv.validate(conn, "people", AXIOM)), false);
  assert.equal(await ok(db.icv.validate(conn, "people", AXIOM, {}, { graphUri: `${NS}g1` })), true);
  assert.match(await ok(db.icv.violations(conn, "people", AXIOM)), /:ada :knows :cy/);
  assert.equal(conforms(await ok(db.icv.report(conn, "people", AXIOM))), false);
});

test("the same in a transaction", async () => {
  const id = await ok(db.transaction.begin(conn, "people"));
  await ok(db.add(conn, "people", id, ":cy :age 7 .", { contentType: "text/turtle" }));
  assert.equal(await ok(db.icv.validateInTx(conn, "people", id, AXIOM)), true);
  assert.ok(!(await ok(db.icv.violationsInTx(conn, "people", id, AXIOM))));
  assert.equal(conforms(await ok(db.icv.reportInTx(conn, "people", id, AXIOM))), true);
  await ok(db.transaction.rollback(conn, "people", id));
});
