// The forms that create a database from files and add files to one.
import { parts } from "../api/upload.js";
import { go, pageOf } from "../shell/addresses.js";
import { field, input, select, toggle } from "../ui/controls.js";
import { openDialog, openForm } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { notice, toast, warnings } from "../ui/states.js";
import { FileList } from "./files.js";
/** @import { Database } from "../api/database.js" */
/** @import { Report } from "../api/upload.js" */

/** @type {{ label: string, options: object }[]} */
const READINGS = [
  { label: "Edge properties: each edge has one set", options: { "edge.properties": true } },
  { label: "RDF-star: triples can be quoted and nested", options: {} },
  { label: "RDF 1.2: separate claims about one triple", options: { "rdf.version": "1.2" } },
];
const FEATURES = {
  "search.enabled": "Full-text search",
  "spatial.enabled": "Spatial index",
  "versioning.enabled": "History",
};

/** @param {Report} report @param {string} database */
function announce(report, database) {
  const text = `${count(report.added, "statement")} loaded into ${database}.`;
  if (!report.warnings?.length) return toast(text);
  // Once the page has changed, as that closes dialogs.
  setTimeout(() => openDialog("Loaded, with warnings", notice("good", text), warnings(report.warnings)), 50);
}

/** @param {string} text */
function settingsIn(text) {
  const pairs = (text.replace(/\s*=\s*/g, "=").match(/\S+/g) ?? []).map((word) => {
    const [, name, value] = /^([^=]+)=(.*)$/.exec(word) ?? [];
    if (!name) throw new Error(`Other options: write ${word} as name=value.`);
    return [name, value];
  });
  return Object.fromEntries(pairs);
}

/** @param {File[]} files */
export function createDatabase(files) {
  const name = input({ required: true, pattern: "[A-Za-z][A-Za-z0-9_\\-]*", maxlength: 128 });
  const suggest = () => {
    name.value ||= (list.files[0]?.name.split(".")[0] ?? "").replace(/[^\w-]+/g, "-").replace(/^[^a-z]+/i, "");
  };
  const list = new FileList(files, suggest);
  const reading = Object.assign(select(READINGS.map(({ label }) => label)), { selectedIndex: 1 });
  const features = Object.entries(FEATURES).map(([option, label]) => ({ option, ...toggle(label, false) }));
  const more = input();
  const fields = [
    field("Name", name, "A letter, then letters, digits, _ and -"),
    list.element,
    field("Statements about statements", reading, "This cannot be changed later."),
    h(
      "div",
      { class: "row wide" },
      features.map(({ element }) => element),
    ),
    field("Other options", more, "With spaces between them, such as strict.parsing=false"),
    list.progress,
  ];
  suggest();
  openForm({ title: "Create a database", action: "Create", fields }, async (signal) => {
    const chosen = Object.fromEntries(features.filter(({ box }) => box.checked).map(({ option }) => [option, true]));
    const [dbname, options] = [
      name.value,
      { ...READINGS[reading.selectedIndex].options, ...chosen, ...settingsIn(more.value) },
    ];
    const report = await list.send("/admin/databases", parts({ dbname, options }, list.files), dbname, signal);
    go(pageOf(dbname, "explore"));
    announce(report, dbname);
  });
}

/** @param {Database} database @param {File[]} files */
export function addData(database, files) {
  const [list, graph] = [new FileList(files), input()];
  const fields = [
    list.element,
    field("Graph", graph, "An IRI. Empty for the graphs that the files name."),
    list.progress,
  ];
  openForm({ title: `Add data to ${database.name}`, action: "Add", fields }, async (signal) => {
    if (list.files.length === 0) throw new Error("Choose at least one file.");
    const body = parts({}, list.files, graph.value.trim() || undefined);
    announce(await list.send(`${database.route}/change`, body, database.name, signal), database.name);
    go();
  });
}
