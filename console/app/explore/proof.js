// Proofs: why a statement follows, down to the stored statements, axioms and rules.
import { requestJson } from "../api/http.js";
import { coloured } from "../editor/tokens.js";
import { write } from "../rdf/terms.js";
import { badge } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { tree } from "../ui/layout.js";
import { Live, empty } from "../ui/states.js";
/** @import { Database } from "../api/database.js" */
/** @import { Triple } from "../rdf/terms.js" */

/** @typedef {{ status: string, expression: string, children: Proof[] }} Proof */

/** @param {Proof[]} proofs */
export function proofTree(proofs) {
  /** @param {Proof} proof */
  const row = ({ status, expression }) => [
    badge(status[0] + status.slice(1).toLowerCase(), { INFERRED: "inferred", ASSERTED: "" }[status] ?? "bad"),
    h("code", {}, coloured(expression)),
  ];
  return tree(proofs, { row, name: (it) => it.expression, children: (it) => it.children, openLevels: 6 });
}

/** @param {Database} database @param {Triple} triple */
export function openProof(database, { subject, predicate, object }) {
  const { dialog, body: place, signal } = openDialog("Why this follows");
  const body = `${[subject, predicate, object].map((it) => write(it, database.isRdf12, "turtle")).join(" ")} .`;
  const sending = { body, parameters: { "graph-uri": "ALL" }, headers: { "content-type": "text/turtle" } };
  const proof = new Live(signal, async (signal) => {
    const { proofs } = await requestJson("POST", `${database.route}/reasoning/explain`, { ...sending, signal });
    return proofs.length > 0 ? proofTree(proofs) : empty("tree", "It has no proof", "The data may have changed.");
  });
  dialog.classList.add("wide");
  fill(place, proof.element);
}
