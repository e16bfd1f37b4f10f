// A real server for each test file, and the data and helpers that the tests share.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach } from "node:test";
import { setTimeout } from "node:timers/promises";
import stardog from "stardog";
import { password, startServer } from "./process.js";

export const { Connection, db, query, server, user } = stardog;

// What the empty prefix means in a new database.
export const NS = "http://api.stardog.com/";
export const PEOPLE = ':ada :name "Ada" ; :age 36 ; :knows :bo, :cy . :bo :name "Bö"@sv ; :age 41 . :cy :name "Cy" .';
export const NAMES = "SELECT ?name { ?who :name ?name } ORDER BY STR(?name)";
export const PRODUCT = Array.from({ length: 16 }, (_, n) => `?s${n} ?p${n} ?o${n}`).join(" . ");
export const ENDLESS = `ASK { ${PRODUCT} FILTER(RAND() > 1) }`;

/** Starts a server, and connects to it. */
export async function serve(properties = "") {
  const { endpoint, home, exited } = await startServer(properties);
  const imports = join(home, "imports");
  mkdirSync(imports, { recursive: true });
  const file = (name, content) => (writeFileSync(join(imports, name), content), join(imports, name));
  return { conn: new Connection({ endpoint, username: "admin", password }), home, exited, file };
}

/** The same, where each test starts with only the database `people`. */
export async function servePeople() {
  const served = await serve();
  const filename = served.file("people.trig", `${PEOPLE} :g1 { :di :name "Di" } :g2 { :ed :name "Ed" }`);
  beforeEach(() => ok(db.create(served.conn, "people", {}, { files: [{ filename }] }), 201));
  afterEach(async () => {
    for (const name of (await ok(db.list(served.conn))).databases) await ok(db.drop(served.conn, name));
    for (const { name } of (await ok(query.stored.list(served.conn))).queries) {
      await ok(query.stored.remove(served.conn, name), 204);
    }
  });
  return served;
}

/** The body of a call that must succeed. */
export async function ok(call, status = 200) {
  const response = await call;
  assert.equal(response.status, status, `${response.status} ${JSON.stringify(response.body)}`);
  return response.body;
}

export async function refused(call, status, code, message = /./) {
  const { body, headers, ...response } = await call;
  assert.deepEqual([response.status, headers.get("sd-error-code"), body?.code], [status, code, code]);
  assert.match(body.message, message);
}

/** The rows of a JSON result, each as its values with spaces between them. */
export async function rows(call) {
  const { head, results } = await ok(call);
  return results.bindings.map((row) => head.vars.map((name) => row[name].value.replace(NS, "")).join(" "));
}

/** The sorted lines of N-Triples or N-Quads, with `:` for the namespace. */
export function lines(text) {
  const short = (text ?? "").replaceAll(/<http:\/\/api\.stardog\.com\/(\w+)>/g, ":$1");
  return short.split("\n").filter(Boolean).sort();
}

export async function eventually(probe) {
  for (let tries = 0; tries < 3000; tries++) {
    const found = await probe();
    if (found) return found;
    await setTimeout(10);
  }
  assert.fail("it never came to that");
}

export function includes(object, expected) {
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((key) => [key, object[key]])), expected);
}
