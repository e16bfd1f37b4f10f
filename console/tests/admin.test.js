// Administration: databases, their settings, constraints, history, models, users and metrics.
import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import {
  CHAIN,
  EDGES,
  becomes,
  card,
  dialog,
  downloaded,
  drop,
  enter,
  follow,
  password,
  press,
  run,
  see,
  serve,
  signIn,
  submit,
  texts,
} from "./support.js";

const server = await serve();
const option = async (database, name) => (await server.call("GET", `/admin/databases/${database}/options`))[name];

test("a newcomer sees edge properties after one click, and each of the sample's queries has an answer", async () => {
  const page = await server.visit("/");
  await press(page, "Try the sample");
  await see(page.getByRole("row", { name: ":ChainMill :NorthSteel" }), ":Rumour");
  const answers = {
    "Doubtful links": "12 statements in",
    "Inferred risk": "2 rows in",
    "Add a claim": "4 statements added",
  };
  for (const [tab, answer] of Object.entries(answers)) {
    await press(page, tab);
    await press(page, "Run");
    await see(page, answer);
  }
  await follow(page, "Databases");
  await press(page, "Add the sample");
  await becomes(() => page.title(), "Query · sample-2 · Edgelore");
});

test("a database is made of dropped files, with progress, and a bad file is named", async () => {
  const page = await server.visit("/#/databases");
  await drop(page.locator(".drop"), { "my data.ttl.gz": gzipSync(CHAIN), "more.nt": "<urn:a> <urn:b>\n" });
  await enter(page, "Create", { "Statements about statements": { index: 0 }, History: true });
  await see(dialog(page).getByRole("alert"), /more\.nt:\d/);
  assert.ok(!(await server.call("GET", "/admin/databases")).databases.includes("my-data"));
  const many = Array.from({ length: 20_000 }, (_, n) => `<urn:a> <urn:b> <urn:c${n}> .\n`).join("");
  await drop(dialog(page).locator(".drop"), { "more.nt": many });
  const network = await page.context().newCDPSession(page);
  await network.send("Network.emulateNetworkConditions", {
    offline: false,
    latency: 0,
    downloadThroughput: -1,
    uploadThroughput: 400_000,
  });
  await enter(page, "Create");
  await see(page, /^Sending: \d+.* of \d+ KiB/);
  await see(page, /^20,0\d\d statements loaded into my-data/);
  await see(page, "Some resources");
  assert.deepEqual(
    [await option("my-data", "edge.properties"), await option("my-data", "versioning.enabled")],
    [true, true],
  );
});

test("settings: options, prefixes, data in and out, offline, backup, drop and restore", async () => {
  await server.create("kept", "<urn:a> <urn:b> <urn:c> .");
  const page = await server.visit("/#/db/kept/settings");
  await page.getByLabel("Filter options").fill("query.");
  await page.getByLabel("query.timeout").fill("soon");
  await press(page, "Save");
  await see(page.getByRole("alert"), "soon");
  await page.getByLabel("query.timeout").fill("7s");
  await page.getByLabel("query.all.graphs").check();
  await press(page, "Save");
  await see(page, "The options are saved");
  assert.deepEqual([await option("kept", "query.timeout"), await option("kept", "query.all.graphs")], ["7s", true]);

  await press(page, "Add a prefix");
  await submit(page, "Add", { Prefix: "u:", Namespace: "urn:" });
  await press(page, "Remove the prefix owl:");
  await submit(page, "Remove");
  await becomes(texts(card(page, "Prefixes").getByRole("row", { name: /^(u|owl):/ })), ["u: urn:"]);
  await page
    .locator("input[type=file]")
    .setInputFiles(new URL("../../examples/supply-sites.ttl", import.meta.url).pathname);
  await submit(page, "Add", { Graph: "urn:sites" });
  await see(page, "loaded into kept");
  await press(page, "Export");
  const { name, text } = await downloaded(page, () => submit(page, "Download", { Format: { value: "NQUADS" } }));
  assert.ok(name === "kept.nq" && text.includes("<urn:c> .") && text.includes("<urn:sites> ."));

  for (const [job, message] of Object.entries({
    Verify: /no (damage|fault)|sound|intact|verified/i,
    Optimize: /optimi/i,
    "Back up": /backed up to/,
  })) {
    await press(page, job);
    await see(card(page, "Upkeep").getByRole("status"), message);
  }
  const [, backup] = /backed up to (.*)/.exec(await card(page, "Upkeep").getByRole("status").innerText());
  await press(page, "Take offline");
  await submit(page, "Take offline");
  await follow(page, "Query");
  await see(page, "kept is offline");
  await follow(page, "Open its settings");
  await press(page, "Bring online");
  await see(page, /^Online$/);
  await press(page, "Drop");
  await enter(page, "Drop", { "Type kept to confirm": "other" });
  await see(page, "not the database's name");
  await submit(page, "Drop", { "Type kept to confirm": "kept" });
  await press(page, "Restore");
  await submit(page, "Restore", { Backup: backup, Name: "again" });
  await page.getByRole("link", { name: "again", exact: true }).waitFor();
  assert.deepEqual(await server.rows("again", "SELECT ?o { u:a u:b ?o }"), ["<urn:c>"]);
});

test("constraints are added, reported and repaired, and a contradiction has its proof", async () => {
  await server.create("checked", `${CHAIN} :OreBay a :Document .`, EDGES);
  const page = await server.visit("/#/db/checked/constraints");
  await see(page, "Nothing to check");
  await see(card(page, "Consistency"), ":Company owl:disjointWith :Source");
  await press(page, "Add constraints");
  await enter(page, "Add", { Turtle: ":Mine rdfs:subClassOf" });
  await see(dialog(page).getByRole("alert"), "line 1");
  await submit(page, "Add", { Turtle: ":Mine rdfs:subClassOf :Producer ." });
  await see(page.getByRole("row", { name: "Violation" }), ":OreBay");
  assert.match((await downloaded(page, () => press(page, "Download"))).text, /focusNode/);
  await page.getByLabel("Reasoning").check();
  await see(page, "The data meets all constraints");
  await page.getByLabel("Reasoning").uncheck();
  await press(page, "Suggest a repair");
  await press(page, "Run");
  await see(page, "Committed in");
  await follow(page, "Constraints");
  await see(page, "The data meets all constraints");
  await press(page, "Remove all");
  await submit(page, "Remove all");
  await see(page, "No constraints");
});

test("history shows diffs, and a version is tagged, queried and reverted", async () => {
  await server.create("past", "PREFIX : <http://example.org/> :a :b 1 .");
  const page = await server.visit("/#/db/past/history");
  await press(page, "Keep history");
  await see(page, "Versions");
  await server.call(
    "POST",
    "/past/update",
    new URLSearchParams({ update: "DELETE DATA { :a :b 1 } ; INSERT DATA { :a :b 2 }" }),
  );
  await page.reload();
  await becomes(texts(page.locator("del")), [":a :b 1 ."]);
  await becomes(texts(page.locator("ins")), [":a :b 2 ."]);
  await press(page, "Tag");
  await submit(page, "Tag", { Name: "second" });
  await see(card(page, "Versions"), "second");
  await press(page, "Revert");
  await submit(page, "Revert", { Message: "Back again" });
  await see(card(page, "Versions"), "Back again");
  assert.deepEqual(await server.rows("past", "SELECT ?o { :a :b ?o }"), ["1"]);
  await page.getByRole("button", { name: "second" }).click();
  await page.getByLabel("Changes since").check();
  await becomes(texts(page.locator("ins")), [":a :b 1 ."]);
  await follow(page, "Query this state");
  await press(page, "Run");
  await becomes(texts(page.locator(".grid td")), [":a", ":b", "2"]);
  await press(page, "Ask the present state");
  await press(page, "Run");
  await becomes(texts(page.locator(".grid td")), [":a", ":b", "1"]);
});

test("the models in the data are counted, and the metrics move", async () => {
  await server.create(
    "reified",
    "[] rdf:subject :a ; rdf:predicate :b ; rdf:object :c, :d ; :by :x . [] rdf:subject :a ; rdf:predicate :b ; rdf:object :e ; :by :y .",
  );
  const page = await server.visit("/#/db/reified/models");
  await becomes(texts(page.locator("tbody tr")), ["Standard reification stdreif 1 1 1"]);
  await follow(page, "Metrics");
  const commits = async () =>
    Number(await page.getByRole("row", { name: "reified" }).getByRole("cell").nth(3).innerText());
  const before = await commits();
  await server.call("POST", "/reified/update", new URLSearchParams({ update: "INSERT DATA { :n :e :w }" }));
  await becomes(commits, before + 1);
});

test("users and roles are made, given rights and removed, and the rights hold", async () => {
  await server.create("guarded", "<urn:a> <urn:b> <urn:c> .");
  const page = await server.visit("/#/security");
  await press(page, "Add a role");
  await submit(page, "Add", { Name: "analysts" });
  await press(page, "Grant to analysts");
  await submit(page, "Grant", { Name: "guarded" });
  await press(page, "Add a user");
  await submit(page, "Add", { Name: "ada", Password: password });
  await press(page, "Grant to ada");
  await submit(page, "Grant", {
    Action: { value: "write" },
    On: { value: "named-graph" },
    Name: "guarded",
    Graph: "urn:g",
  });
  await see(page, "write named-graph:guarded\\urn:g");
  const ada = await server.visit("/", "ada");
  await see(ada, "No databases for you yet");
  await press(page, "Change the roles of ada");
  await submit(page, "Save", { analysts: true });
  await ada.goto(server.endpoint);
  await run(ada, "CLEAR ALL");
  await see(ada.getByRole("alert"), "Permission denied");
  await follow(ada, "Metrics");
  await see(ada, "not for you to see");
  await follow(ada, "Security");
  await press(ada, "Password of ada");
  await enter(ada, "Change", { "Current password": "wrong", "New password": "another", "The same again": "another" });
  await see(dialog(ada).getByRole("alert"), /password/);
  await submit(ada, "Change", {
    "Current password": password,
    "New password": "pässwörd €",
    "The same again": "pässwörd €",
  });
  await follow(ada, "Query");
  await run(ada, "ASK { ?s ?p ?o }");
  await see(ada, "Answered true");

  await press(page, "Disable ada");
  await see(page, "Disabled");
  await press(ada, "Run").catch(() => {});
  await see(ada, "Your sign-in has ended");
  await press(page, "Enable ada");
  await press(page, "Revoke read db:guarded from analysts");
  await submit(page, "Revoke");
  await signIn(ada, "ada", "pässwörd €");
  await see(ada.getByRole("alert"), "Permission denied");
  for (const name of ["Remove the role analysts", "Remove the user ada"]) {
    await press(page, name);
    await submit(page, "Remove");
  }
  await becomes(texts(page.locator("td strong")), ["admin", "reader"]);
});

test("a file with an invalid IRI loads once the option that the error names is given, with a warning", async () => {
  const page = await server.visit("/#/databases");
  await drop(page.locator(".drop"), { "lax.ttl": "<urn:a> <urn:b> <http://example.org/50%> ." });
  await enter(page, "Create");
  await see(dialog(page).getByRole("alert"), "strict.parsing=false");
  await enter(page, "Create", { "Other options": "strict.parsing" });
  await see(dialog(page).getByRole("alert"), "as name=value");
  await submit(page, "Create", { "Other options": "strict.parsing = false" });
  await see(dialog(page), "1 invalid IRI");
});
