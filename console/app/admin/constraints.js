// A database's constraints, what violates them, and whether its axioms contradict its data.
import { request, requestJson, requestText } from "../api/http.js";
import { codeBlock } from "../editor/tokens.js";
import { proofTree } from "../explore/proof.js";
import { linkTo } from "../query/workspace.js";
import { readStatement } from "../rdf/read.js";
import { SH, keyOf, textOf } from "../rdf/terms.js";
import { go } from "../shell/addresses.js";
import { badge, button, field, toggle } from "../ui/controls.js";
import { confirmFirst, openForm } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { count, cut } from "../ui/format.js";
import { card, padded, pageHead, table } from "../ui/layout.js";
import { saveAs } from "../ui/save.js";
import { Live, empty, notice, warnings } from "../ui/states.js";
import { termView } from "../ui/term.js";
import { costly } from "./costly.js";
import { dropZone } from "./files.js";
/** @import { Database } from "../api/database.js" */
/** @import { Term } from "../rdf/terms.js" */
/** @import { Visit } from "../shell/pages.js" */

const MOST_VIOLATIONS = 500;

/** @param {Database} database @param {Visit} visit */
export function constraintsPage(database, { signal }) {
  const route = `${database.route}/icv`;
  const [reasoning, allGraphs] = ["Reasoning", "All graphs"].map((label, at) =>
    toggle(label, at === 1, () => report.reload()),
  );
  const scope = () => ({
    reasoning: String(reasoning.box.checked),
    "graph-uri": allGraphs.box.checked ? "ALL" : undefined,
  });
  const readStored = (/** @type {AbortSignal} */ signal, format = "NQUADS") =>
    requestText("GET", route, { parameters: { format }, signal });
  const hasNone = async (/** @type {AbortSignal} */ signal) => (await readStored(signal)).trim() === "";

  const report = costly(database, signal, "Validate", async (signal) => {
    if (await hasNone(signal)) return empty("shield", "Nothing to check", "The database has no constraints yet.");
    return reportView(database, scope(), signal);
  });
  const stored = new Live(signal, async (signal) => {
    if (await hasNone(signal))
      return empty("shield", "No constraints", "SHACL shapes, OWL axioms and rules can all be constraints.");
    const clear = () =>
      confirmFirst("Remove all constraints?", "The data stays.", "Remove all", () =>
        request("POST", `${route}/clear`).then(() => go()),
      );
    const text = cut(await readStored(signal, "PRETTY_TURTLE"), 200_000);
    return padded(
      codeBlock(text.trim()),
      h("div", { class: "row end" }, button("Remove all", clear, { icon: "trash", class: "danger" })),
    );
  });
  const consistency = costly(database, signal, "Check consistency", async (signal) => {
    const sending = { parameters: { "graph-uri": "ALL" }, signal };
    const { consistent } = await requestJson("GET", `${database.route}/reasoning/consistency`, sending);
    if (consistent) return padded(notice("good", "Nothing contradictory follows from the axioms and rules."));
    const { proofs } = await requestJson("GET", `${database.route}/reasoning/explain/inconsistency`, sending);
    return padded(notice("bad", "The data contradicts its axioms."), proofTree(proofs));
  });
  const guard = database.options["icv.enabled"]
    ? "Guard mode is on: a commit that violates them is refused."
    : "With the option icv.enabled, a commit that violates them is refused.";
  return [
    pageHead(
      "Constraints",
      guard,
      button("Add constraints", () => addConstraints(route), { icon: "plus", class: "primary" }),
    ),
    card("Report", [reasoning.element, allGraphs.element], report.element),
    card("Consistency", "", consistency.element),
    card("Stored constraints", "", stored.element),
  ];
}

/** @param {Database} database @param {Record<string, string | undefined>} scope @param {AbortSignal} signal */
async function reportView(database, scope, signal) {
  /** @param {string} action @param {Record<string, string>} more */
  const ask = (action, more) =>
    request("POST", `${database.route}/icv/${action}`, { parameters: { ...scope, ...more }, signal });
  const response = await ask("report", { format: "NQUADS", countLimit: String(MOST_VIOLATIONS) });
  const notes = warnings(JSON.parse(response.headers.get("edgelore-checked") ?? "{}").warnings);
  /** What is said of each subject, by SHACL's names. @type {Map<string, Record<string, Term>>} */
  const nodes = new Map();
  for (const [subject, predicate, object] of (await response.text()).split("\n").map(readStatement)) {
    if (subject)
      nodes.set(keyOf(subject), { ...nodes.get(keyOf(subject)), [textOf(predicate).replace(SH, "")]: object });
  }
  const results = [...nodes.values()].filter((node) => node.resultSeverity);
  if (results.length === 0) return padded(notice("good", "The data meets all constraints."), notes);
  const rows = results.map(({ resultSeverity, focusNode, resultPath, value, resultMessage }) => {
    const severity = textOf(resultSeverity).replace(SH, "");
    const terms = [focusNode, resultPath?.kind === "iri" ? resultPath : undefined, value].map(
      (it) => it && termView(database, it, 200),
    );
    return [
      badge(cut(severity, 30), severity === "Violation" ? "bad" : "warning"),
      ...terms,
      cut(textOf(resultMessage), 600),
    ];
  });
  async function repair() {
    const text = await (await ask("fix", {})).text();
    if (!text.trim()) throw new Error("No repair was found for these violations.");
    go(linkTo(database.name, { text, name: "Repair", reasoning: false }));
  }
  const download = async () =>
    saveAs(await ask("report", { format: "TURTLE", countLimit: "-1" }), `${database.name}-report.ttl`);
  const summary =
    results.length === MOST_VIOLATIONS ? `The first ${MOST_VIOLATIONS} violations` : count(results.length, "violation");
  const actions = h(
    "div",
    { class: "row" },
    button("Suggest a repair", repair),
    button("Download", download, { icon: "download" }),
  );
  return [
    padded(h("div", { class: "row apart" }, h("strong", {}, summary), actions), notes),
    table(["Severity", "Focus", "Path", "Value", "Message"], rows),
  ];
}

/** @param {string} route */
function addConstraints(route) {
  const text = h("textarea", { rows: 10, spellcheck: "false", class: "code" });
  const zone = dropZone("Drop files here, or choose them", (chosen) => {
    files = chosen;
    names.textContent = chosen.map(({ name }) => name).join(", ");
  });
  const names = h("strong", { role: "status" });
  let files = /** @type {File[]} */ ([]);
  const fields = [field("Turtle", text, "The stored prefixes need no declaration."), zone, names];
  openForm({ title: "Add constraints", action: "Add", isWide: true, fields }, async (signal) => {
    const all = [...files, ...(text.value.trim() ? [new File([text.value], "typed.ttl")] : [])];
    if (all.length === 0) throw new Error("Type some constraints, or choose a file.");
    const body = new FormData();
    all.forEach((file) => body.append("file", file));
    await request("POST", `${route}/add`, { body, signal });
    go();
  });
}
