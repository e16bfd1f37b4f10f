// The server's figures, with how each has moved while the page was open.
import { requestJson } from "../api/http.js";
import { fill, h, svg } from "../ui/dom.js";
import { bytes, duration, number, roughly } from "../ui/format.js";
import { card, pageHead, table } from "../ui/layout.js";
import { empty, failure, loading, poll } from "../ui/states.js";
/** @import { Visit } from "../shell/pages.js" */

/** @typedef {Record<string, { value: any }>} Status */

const [PAUSE, MOST_POINTS] = [2000, 60];

/** The sum of all figures whose names fit. @param {Status} status @param {RegExp} pattern */
const total = (status, pattern) =>
  Object.entries(status).reduce((sum, [name, { value }]) => sum + (pattern.test(name) ? value : 0), 0);

/** @type {{ title: string, of: RegExp, isRate?: boolean, format?: (value: number) => string }[]} */
const TILES = [
  { title: "Queries a second", of: /^databases\.[^.]+\.queries\.count$/, isRate: true },
  { title: "Commits a second", of: /^databases\.[^.]+\.commits$/, isRate: true },
  { title: "Failed requests a second", of: /^http\.responses\.[45]xx$/, isRate: true },
  { title: "Memory in use", of: /^dbms\.memory\.heap\.used$/, format: bytes },
  { title: "Running queries", of: /^databases\.[^.]+\.queries\.running$/ },
  { title: "Queued requests", of: /^http\.requests\.queued$/ },
];

/** The newest is at the right, and the floor is zero. @param {number[]} values */
function sparkline(values) {
  const [most, span] = [Math.max(...values) || 1, Math.max(values.length, 10)];
  const [box, left] = [`0 0 ${span - 1} 30`, span - values.length];
  const points = values.map((it, at) => `${left + at} ${(29 - (it / most) * 26).toFixed(1)}`).join("L");
  const paths = values.length > 1 && [
    svg("path", { class: "area", d: `M${left} 30L${points}V30z` }),
    svg("path", { d: `M${points}` }),
  ];
  return svg("svg", { class: "sparkline", viewBox: box, preserveAspectRatio: "none", "aria-hidden": true }, paths);
}

/** @param {Status} status */
function databaseTable(status) {
  const names = Object.keys(status).flatMap((key) => /^databases\.([^.]+)\.state$/.exec(key)?.[1] ?? []);
  const rows = names.map((name) => {
    const get = (/** @type {string} */ figure) => status[`databases.${name}.${figure}`]?.value;
    const counts = ["size", "commits", "txns.openTransactions", "queries.count"].map((it) =>
      get(it) === undefined ? "–" : number(get(it)),
    );
    return [
      name,
      get("state"),
      ...counts,
      get("queries.count") ? duration((get("queries.seconds") * 1000) / get("queries.count")) : "–",
    ];
  });
  const columns = ["Database", "State", "Statements", "Commits", "Transactions", "Queries", "Mean time"];
  return rows.length > 0 && card("Databases", "", table(columns, rows));
}

/** @param {Visit} visit */
export function metricsPage({ signal }) {
  const [place, about] = [h("div", { class: "stack" }, loading()), h("span", {}, "\u00A0")];
  const series = TILES.map(() => /** @type {number[]} */ ([]));
  /** @type {Status | undefined} */
  let last;

  /** @param {Status} status */
  function show(status) {
    const uptime = status["system.uptime"]?.value;
    const help = "They need the permission to read dbms-admin:metrics.";
    if (uptime === undefined)
      return fill(place, h("div", { class: "card" }, empty("metrics", "The metrics are not for you to see", help)));
    const seconds = last ? (uptime - last["system.uptime"].value) / 1000 : 0;
    const tiles = TILES.map(({ title, of, isRate, format = roughly }, at) => {
      if (!isRate) series[at].push(total(status, of));
      else if (last && seconds > 0) series[at].push(Math.max(0, total(status, of) - total(last, of)) / seconds);
      const values = (series[at] = series[at].slice(-MOST_POINTS));
      const now = values.length > 0 ? format(values[values.length - 1]) : "–";
      return h("li", { class: "card" }, h("span", { class: "muted" }, title), h("strong", {}, now), sparkline(values));
    });
    last = status;
    fill(
      about,
      `Edgelore ${status["edgelore.version"].value} on ${status["system.cpu.count"].value} cores, up for ${duration(uptime)}. The lines go back up to two minutes.`,
    );
    return fill(place, h("ul", { class: "gauges" }, tiles), databaseTable(status));
  }
  poll(PAUSE, signal, () =>
    requestJson("GET", "/admin/status", { signal }).then(show, (error) => fill(place, failure(error))),
  );
  return [pageHead("Metrics", about), place];
}
