// The sample database: an invented supply chain with edge properties, rules, constraints, history and stored queries.
import { databaseNames, openDatabase } from "../api/database.js";
import { request } from "../api/http.js";
import { parts } from "../api/upload.js";
import { workspaceOf } from "../query/workspace.js";
import { go, pageOf } from "../shell/addresses.js";
import { QUERIES } from "./queries.js";

const OPTIONS = { "edge.properties": true, "versioning.enabled": true, "search.enabled": true };
const AUDIT = `DELETE DATA { << :ChainMill :buysFrom :NorthSteel >> :confidence 0.5 } ;
  INSERT DATA { :ChainMill :buysFrom { :confidence 0.3 ; :note "The audit found no invoice for this steel" } :NorthSteel }`;

/** @param {string} name */
async function fileOf(name) {
  const response = await fetch(new URL(name, import.meta.url));
  if (!response.ok) throw new Error(`The server did not give the sample's ${name}.`);
  return new File([await response.blob()], name);
}

/** Makes it under a name that is free, and runs its first query. */
export async function createSample() {
  const taken = (await databaseNames()).map((name) => name.toLowerCase());
  let name = "sample";
  for (let count = 2; taken.includes(name); count++) name = `sample-${count}`;
  const [data, shapes] = await Promise.all(["data.ttl", "shapes.ttl"].map(fileOf));
  /** @param {object} options */
  const create = (options) => request("POST", "/admin/databases", { body: parts({ dbname: name, options }, [data]) });
  // A server may have been built without search.
  await create(OPTIONS).catch(() => create({ ...OPTIONS, "search.enabled": false }));
  const database = await openDatabase(name);
  await request("POST", `${database.route}/icv/add`, { body: shapes, headers: { "content-type": "text/turtle" } });
  const change = parts({ update: [["update", AUDIT]], message: "Record the audit of ChainMill" });
  await request("POST", `${database.route}/change`, { body: change });
  const json = QUERIES.map(({ name: description, text: query, reasoning }) => {
    const own = `${name}-${description.toLowerCase().replaceAll(" ", "-")}`;
    return { name: own, description, query, reasoning, database: name, shared: true };
  });
  await request("PUT", "/admin/queries/stored", { json });
  const workspace = workspaceOf(database);
  [...QUERIES, QUERIES[0]].forEach((query) => workspace.open(query));
  workspace.run();
  go(pageOf(name, "query"));
}
