// A query's plan as a tree, with estimated rows and, once it is measured, actual rows and times.
import { question } from "../api/database.js";
import { requestJson } from "../api/http.js";
import { coloured } from "../editor/tokens.js";
import { h } from "../ui/dom.js";
import { duration, number } from "../ui/format.js";
import { tree } from "../ui/layout.js";
/** @import { Asking, Database } from "../api/database.js" */

/** @typedef {{ label: string, cardinality: number, results?: number, milliseconds?: number, children: Step[] }} Step */

/** Measuring runs the query. @param {Database} database @param {string} text @param {Asking} asking @param {boolean} measures */
export async function planView(database, text, asking, measures) {
  const form = { ...question(text, asking), profile: String(measures) };
  /** @type {{ plan: Step }} */
  const { plan } = await requestJson("POST", `${database.route}/explain`, { form, signal: asking.signal });
  const figure = (/** @type {string} */ name, /** @type {string | false} */ value) =>
    h("span", { class: "figure" }, value && [h("small", {}, `${name} `), value]);

  /** @param {Step} step */
  function row({ label, cardinality, results, milliseconds, children }) {
    const [, name, rest] = /^(\w*)([^]*)$/.exec(label) ?? [];
    const own = (milliseconds ?? 0) - children.reduce((sum, child) => sum + (child.milliseconds ?? 0), 0);
    const share = h("meter", {
      value: Math.max(0, own),
      max: plan.milliseconds,
      "aria-label": "Its own share of the time",
    });
    const figures = [
      figure("estimate", number(cardinality)),
      measures && figure("rows", results !== undefined && number(results)),
      measures && figure("time", milliseconds !== undefined && duration(milliseconds)),
      measures && share,
    ];
    return [h("code", {}, h("strong", {}, name), coloured(rest)), h("span", { class: "figures" }, figures)];
  }
  const steps = tree([plan], { row, name: (step) => step.label, children: (step) => step.children, openLevels: 40 });
  return h("div", { class: "plan padded", tabindex: 0, role: "region", "aria-label": "Plan" }, steps);
}
