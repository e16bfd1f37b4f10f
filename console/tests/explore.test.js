// The explorer: search, resources, editing edges under each reading, the schema and proofs.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  CHAIN,
  EDGES,
  becomes,
  button,
  card,
  dialog,
  enter,
  press,
  resource,
  see,
  serve,
  submit,
  texts,
} from "./support.js";

const server = await serve();
await server.create("scanned", CHAIN, EDGES);
await server.create("indexed", CHAIN, { ...EDGES, "search.enabled": true });
const PREFIX = "PREFIX : <http://example.org/> ";
const rowsOf = (page, title) => texts(card(page, title).locator("tbody tr"));

for (const database of ["scanned", "indexed"]) {
  test(`text and names are found in the ${database} database`, async () => {
    const page = await server.visit(`/#/db/${database}/explore`);
    async function search(text) {
      await page.getByRole("searchbox").fill(text);
      await page.keyboard.press("Enter");
    }
    await search("Steel (tour");
    await becomes(rowsOf(page, "Text"), [":BikeWorks rdfs:comment Builds steel touring bicycles"]);
    await becomes(texts(page.locator("mark")), ["steel", "tour"]);
    await search('"*\\');
    await see(page, "No text matches");
    await search("rumo");
    await becomes(texts(page.locator(".tiles li")), [":Rumour"]);
    await search("http://example.org/ChainMill");
    await page.locator(".tiles").getByText(":ChainMill").click();
    await becomes(rowsOf(page, "Incoming"), [":BikeWorks :buysFrom :confidence 0.9 :since 2023 :source :Invoice"]);
  });
}

test("an inferred statement is marked, and has its proof", async () => {
  const page = await server.visit(resource("scanned", ":TyreTown"));
  await see(page, "Outgoing");
  assert.equal(await button(page, "Why?").count(), 0);
  await page.getByLabel("Reasoning").check();
  await press(page.getByRole("row", { name: ":Exposed" }), "Why?");
  await see(dialog(page), "RULE :doubt");
  await see(dialog(page), "<< :TyreTown :buysFrom :RubberCoast >> :confidence 0.4");
  await becomes(texts(page.getByRole("row", { name: "rdf:type" })), [
    "rdf:type :Company Inferred Why?",
    "rdf:type :Exposed Inferred Why?",
    "rdf:type :Manufacturer",
  ]);
});

test("the schema is a tree, even with a cycle", async () => {
  await server.create(
    "cyclic",
    `${PREFIX} :A rdfs:subClassOf :B . :B rdfs:subClassOf :A . :C rdfs:subClassOf :D . :x a :C . :y a :C .`,
  );
  const page = await server.visit("/#/db/cyclic/schema");
  const lines = texts(card(page, "Classes").locator(".line"));
  await becomes(lines, [":D", ":C 2 instances", ":A", ":B", ":A", ":B"]);
  await press(page, "Under :D");
  await becomes(async () => (await lines()).slice(0, 2), [":D", ":A"]);
  await see(page, ":C rdfs:subClassOf :D");
});

const READINGS = { edges: EDGES, star: {}, newer: { "rdf.version": "1.2" }, modelled: { "metadata.model": "stdreif" } };
for (const [name, options] of Object.entries(READINGS)) {
  for (const graph of ["", ":g"]) {
    test(`an edge and its properties are added, changed and deleted: ${name} ${graph}`, async () => {
      const database = name + graph.slice(1);
      await server.create(database, `${PREFIX} :a :kept [] .`, options);
      const within = (pattern) => (graph ? `GRAPH ${graph} { ${pattern} }` : pattern);
      const said = () =>
        server.rows(database, `SELECT ?o ?k ?v { ${within("<< :a :knows ?o >> ?k ?v FILTER(?k != rdf:reifies)")} }`);
      const page = await server.visit(resource(database, ":a"));
      const fieldset = page.locator("fieldset").first();
      async function addProperty(key, value) {
        await press(fieldset, "Add a property");
        await page.keyboard.type(key);
        await fieldset.getByLabel("Value").last().fill(value);
      }
      await press(page, "Add an edge");
      await enter(page, "Save", { Predicate: "knows", Object: ":b" });
      await see(dialog(page).getByRole("alert"), "Predicate: It must be an IRI");
      await addProperty(":since", "2024-05-01");
      await addProperty(":code", "007");
      await submit(page, "Save", { Predicate: ":knows", ...(graph && { Graph: graph }) });
      const date = '"2024-05-01"^^<http://www.w3.org/2001/XMLSchema#date>';
      assert.deepEqual(await said(), [':b :code "007"', `:b :since ${date}`]);

      await press(page, "Edit :a :knows :b");
      // Someone else adds a property while the form is open.
      const holder = name === "newer" ? "?r rdf:reifies <<( :a :knows :b )>>" : ":a :knows :b";
      const update = `INSERT { ${within(`${name === "newer" ? "?r" : "<< :a :knows :b >>"} :by :other`)} } WHERE { ${within(holder)} }`;
      await server.call("POST", `/${database}/update`, new URLSearchParams({ update }));
      await button(fieldset, "Remove this property").last().click();
      await fieldset.getByLabel("Value").fill("0.5");
      const end = name === "modelled" ? ":b" : ":c";
      assert.equal(await dialog(page).getByLabel("Object").isDisabled(), end === ":b");
      await submit(page, "Save", end === ":c" ? { Object: end } : {});
      assert.deepEqual(await said(), [`${end} :by :other`, `${end} :code 0.5`]);
      await see(page.getByRole("row", { name: `:knows ${end}` }), ":other");

      await press(page, `Delete :a :knows ${end}`);
      await submit(page, "Delete");
      assert.equal(await server.call("GET", `/${database}/size`), "1");
      await page.getByRole("button", { name: "Delete :a :kept _:" }).click();
      await submit(page, "Delete");
      await see(page, "Nothing is said of this");
    });
  }
}

test("separate claims about a triple stay separate, and move to another graph with it", async () => {
  await server.create(
    "claims",
    `${PREFIX} :a :p :b {| :by :x |} ~ :named {| :by :y |} . :named :also :z .`,
    READINGS.newer,
  );
  const page = await server.visit(resource("claims", ":a"));
  await becomes(
    async () => (await texts(page.locator("td .properties"))()).sort(),
    [":also :z :by :y as :named", ":by :x"],
  );
  await press(page, "Edit :a :p :b");
  await submit(page, "Save", { Graph: ":g" });
  const all = "SELECT ?g ?by { GRAPH ?g { :a :p :b . ?r rdf:reifies <<( :a :p :b )>> ; :by ?by } }";
  assert.deepEqual(await server.rows("claims", all), [":g :x", ":g :y"]);
  assert.deepEqual(await server.rows("claims", "SELECT * { ?s ?p ?o }"), []);
  await page.getByRole("columnheader", { name: "Graph" }).waitFor();
  await press(page, "Delete :a :p :b");
  await submit(page, "Delete");
  assert.deepEqual(await server.rows("claims", "SELECT ?s ?p { GRAPH :g { ?s ?p ?o } }"), [
    ":named :also",
    ":named :by",
  ]);
});

test("of many edges each predicate has its share, and one can be chosen", async () => {
  const many = Array.from({ length: 150 }, (_, n) => `:n${n} :to :hub .`).join("\n");
  await server.create(
    "hub",
    `${PREFIX} ${many} :z :zz :hub . :hub rdfs:label "Nabe"@de, "Hub"@mul . :g { :in :side 1 }`,
  );
  const page = await server.visit(resource("hub", ":hub"));
  await page.getByRole("heading", { name: "Hub", exact: true }).waitFor();
  await see(page, "100+");
  await see(page, "there are more than are drawn");
  await see(card(page, "Incoming").getByRole("table"), ":zz");
  await page.getByLabel("Predicate of the incoming").selectOption(":to (150)");
  await becomes(() => page.getByRole("row", { name: ":zz" }).count(), 0);
  await press(page, "Show more");
  await becomes(async () => (await rowsOf(page, "Incoming")()).length, 150);
  await page.goto(server.endpoint + resource("hub", ":g"));
  await becomes(rowsOf(page, "Edges in this graph"), [":in :side 1"]);
});
