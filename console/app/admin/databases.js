// The list of databases, and what an empty server offers a newcomer.
import { databaseNames } from "../api/database.js";
import { requestJson, requestText, unlessForbidden } from "../api/http.js";
import { session } from "../api/session.js";
import { codeBlock } from "../editor/tokens.js";
import { createSample } from "../sample/sample.js";
import { go, pageOf } from "../shell/addresses.js";
import { badge, button, field, input, toggle } from "../ui/controls.js";
import { openForm } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { number } from "../ui/format.js";
import { pageHead, table } from "../ui/layout.js";
import { Live, empty, toast } from "../ui/states.js";
import { dropZone } from "./files.js";
import { createDatabase } from "./loading.js";
/** @import { Visit } from "../shell/pages.js" */

const TASTE = ":BikeWorks :buysFrom {\n  :source :Contract ;\n  :since 2019 ;\n  :confidence 1.0\n} :FrameForge .";

/** @param {Record<string, any>} options */
export function readingOf(options) {
  return options["edge.properties"] ? "Edge properties" : options["rdf.version"] === "1.2" ? "RDF 1.2" : "RDF-star";
}

/** @param {Record<string, any>} options */
export function stateBadge(options) {
  return options["database.online"] === false ? badge("Offline", "warning") : badge("Online", "good");
}

/** @param {Visit} visit */
export function databasesPage({ signal }) {
  const actions = h("div", { class: "row" });
  const list = new Live(signal, async (signal) => {
    const check = { parameters: { action: "create", resource_type: "db", resource: "*" }, signal };
    const [names, all, mayCreate] = await Promise.all([
      databaseNames(signal),
      requestJson("GET", "/admin/databases/options", { signal }).catch(unlessForbidden),
      session.user && requestText("GET", "/admin/permissions/check", check).then((text) => text === "true"),
    ]);
    if (mayCreate) {
      const create = button("Create a database", () => createDatabase([]), {
        icon: "plus",
        class: names.length ? "primary" : "",
      });
      actions.replaceChildren(
        ...(names.length ? [button("Add the sample", createSample)] : []),
        button("Restore", restore),
        create,
      );
    }
    const zone = mayCreate && dropZone("Drop files here to make a database of them", createDatabase);
    if (names.length === 0) {
      const none = empty("database", "No databases for you yet", "Ask an administrator for permission to read one.");
      return h("div", { class: "stack" }, mayCreate ? welcome() : h("div", { class: "card" }, none), zone);
    }
    const rows = names.map((name) =>
      row(
        name,
        all?.databases.find((/** @type {any} */ it) => it["database.name"] === name),
        signal,
      ),
    );
    return h(
      "div",
      { class: "stack" },
      h("div", { class: "card" }, table(["Name", "State", "Statements", "Features", ""], await Promise.all(rows))),
      zone,
    );
  });
  return [pageHead("Databases", "", actions), list.element];
}

/** @param {string} name @param {Record<string, any> | undefined} options @param {AbortSignal} signal */
async function row(name, options, signal) {
  // One that is offline, damaged or not for this user to read has no size to show.
  const isCountable = options?.["database.online"] !== false && !options?.error;
  const size = isCountable && (await requestText("GET", `/${name}/size`, { signal }).catch(unlessForbidden));
  const features = options &&
    !options.error && [
      readingOf(options),
      ...["search", "spatial", "versioning", "icv"].map(
        (it) =>
          options[`${it}.enabled`] &&
          { search: "Search", spatial: "Spatial", versioning: "History", icv: "Guarded" }[it],
      ),
    ];
  return [
    h("a", { href: pageOf(name, "query") }, h("strong", {}, name)),
    options?.error ? [badge("Cannot be opened", "bad"), h("small", {}, options.error)] : stateBadge(options ?? {}),
    size ? number(Number(size)) : "–",
    features &&
      h(
        "div",
        { class: "row tight" },
        features.map((it) => it && badge(it)),
      ),
    options &&
      h(
        "a",
        { class: "button small", href: pageOf(name, "settings"), "aria-label": `Settings of ${name}` },
        "Settings",
      ),
  ];
}

function welcome() {
  const text =
    "In Edgelore an edge has properties of its own: who said it, since when, and how sure we are. The sample is a small supply chain, with queries to try.";
  const start = button("Try the sample", createSample, { icon: "play", class: "primary" });
  return h(
    "section",
    { class: "card welcome" },
    h("div", { class: "stack" }, h("h2", {}, "Facts about facts"), h("p", {}, text), h("div", {}, start)),
    codeBlock(TASTE),
  );
}

function restore() {
  const [from, name, force] = [input({ required: true }), input(), toggle("Replace the database of that name", false)];
  const fields = [
    field("Backup", from, "A folder on the server, such as sample/2026-05-01 within the folder of backups"),
    field("Name", name, "Empty for the name that it had"),
    force.element,
  ];
  openForm({ title: "Restore a backup", action: "Restore", fields }, async (signal) => {
    const parameters = { from: from.value.trim(), name: name.value.trim(), force: String(force.box.checked) };
    toast((await requestJson("PUT", "/admin/restore", { parameters, signal })).message);
    go();
  });
}
