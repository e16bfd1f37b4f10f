// A real server for each test file, and the data and helpers that the tests share.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { env } from "node:process";
import { createInterface } from "node:readline";
import { after, afterEach, beforeEach } from "node:test";
import { setTimeout } from "node:timers/promises";
import stardog from "stardog";

export const { Connection, db, query, server, user } = stardog;

// What the empty prefix means in a new database.
export const NS = "http://api.stardog.com/";
export const PEOPLE = ':ada :name "Ada" ; :age 36 ; :knows :bo, :cy . :bo :name "Bö"@sv ; :age 41 . :cy :name "Cy" .';
export const NAMES = "SELECT ?name { ?who :name ?name } ORDER BY STR(?name)";
export const PRODUCT = Array.from({ length: 16 }, (_, n) => `?s${n} ?p${n} ?o${n}`).join(" . ");
export const ENDLESS = `ASK { ${PRODUCT} FILTER(RAND() > 1) }`;

const target = env.CARGO_TARGET_DIR ?? join(import.meta.dirname, "../../target");
const binary = env.EDGELORE_BINARY ?? join(target, "debug/edgelore");
const password = "for-tests-only";

/** Starts a server that lasts as long as the calling test, or else the file. */
export async function serve(properties = "") {
  const home = mkdtempSync(join(tmpdir(), "edgelore-"));
  writeFileSync(join(home, "edgelore.properties"), properties);
  const child = spawn(binary, ["--home", home, "server", "start", "--foreground", "--port", "0"], {
    env: { ...env, EDGELORE_ADMIN_PASSWORD: password },
  });
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const exited = once(child, "close");
  after(async () => {
    child.kill("SIGKILL");
    await exited;
    rmSync(home, { recursive: true });
  });
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), exited]);
  const endpoint = /http:\/\/127\.0\.0\.1:\d+/.exec(line)?.[0] ?? assert.fail(`the server did not start: ${log}`);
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
