// A database's versions, and what each one changed.
import { request, requestJson } from "../api/http.js";
import { readLines } from "../api/lines.js";
import { coloured } from "../editor/tokens.js";
import { linkTo } from "../query/workspace.js";
import { go, pageOf, rewrite } from "../shell/addresses.js";
import { badge, button, field, input, toggle } from "../ui/controls.js";
import { openForm } from "../ui/dialog.js";
import { assign, fill, h } from "../ui/dom.js";
import { cut, moment, number } from "../ui/format.js";
import { card, padded, pageHead } from "../ui/layout.js";
import { saveAs } from "../ui/save.js";
import { Live, empty, notice, toast } from "../ui/states.js";
/** @import { Database } from "../api/database.js" */
/** @import { Visit } from "../shell/pages.js" */

/** @typedef {{ id: string, committer: string, date: string, message: string, tags: string[] }} Version */

const [FIRST_VERSIONS, MOST_LINES] = [50, 2000];

/** @param {Version} version */
const titleOf = ({ message, id }) => cut(message, 200) || `Version ${id.slice(0, 8)}`;

/** @param {Database} database @param {Visit} visit */
export function historyPage(database, { parameters, signal }) {
  const head = pageHead("History", "Each commit is a version, which can be compared, queried and undone.");
  if (!database.options["versioning.enabled"]) {
    const turnOn = () =>
      request("POST", `${database.adminRoute}/options`, { json: { "versioning.enabled": true } }).then(() => go());
    const offer = empty(
      "history",
      "This database keeps no history",
      "Once it does, every later commit is kept.",
      button("Keep history", turnOn, { class: "primary" }),
    );
    return [head, h("div", { class: "card" }, offer)];
  }
  let [limit, chosen] = [FIRST_VERSIONS, parameters.get("version")];
  const content = new Live(signal, async (signal) => {
    /** @type {{ versions: Version[] }} */
    const { versions } = await requestJson("GET", `${database.route}/vcs/versions`, {
      parameters: { limit: String(limit) },
      signal,
    });
    if (versions.length === 0)
      return h("div", { class: "card" }, empty("history", "No versions yet", "The next commit makes the first."));
    const detail = h("div");
    const entries = versions.map(entry);
    let showing = new AbortController();
    /** @param {Version} version */
    function choose(version) {
      showing.abort();
      showing = new AbortController();
      chosen = version.id;
      entries.forEach((it, at) => assign(it, { "aria-current": versions[at] === version }));
      fill(detail, versionCard(database, version, AbortSignal.any([signal, showing.signal]), content.reload));
    }
    /** @param {Version} version @returns {HTMLElement} */
    function entry(version) {
      const lines = [
        h(
          "span",
          { class: "row tight" },
          h("strong", {}, titleOf(version)),
          version.tags.map((tag) => badge(tag, "inferred")),
        ),
        h("small", {}, `${version.committer}, ${moment(version.date)}`),
      ];
      const show = () => (
        choose(version),
        rewrite(pageOf(database.name, "history", { version: version.id })),
        detail.scrollIntoView({ block: "nearest" })
      );
      return button(lines, show, { class: "entry" });
    }
    choose(versions.find(({ id }) => id === chosen) ?? versions[0]);
    const more =
      versions.length === limit && padded(button("Show older versions", () => ((limit *= 4), content.reload())));
    const list = h(
      "ul",
      { class: "entries versions" },
      entries.map((it) => h("li", {}, it)),
    );
    return h("div", { class: "columns uneven" }, card("Versions", "", list, more), detail);
  });
  return [head, content.element];
}

/** @param {Database} database @param {Version} version @param {AbortSignal} signal @param {() => unknown} reload */
function versionCard(database, version, signal, reload) {
  const route = `${database.route}/vcs`;
  const since = toggle("Changes since", false, () => diff.reload());
  const start = (/** @type {AbortSignal} */ signal) =>
    request("GET", `${route}/diff`, {
      parameters: { version: version.id, single: String(!since.box.checked) },
      signal,
    });
  const diff = new Live(signal, async (signal) => {
    /** @type {string[]} */
    const lines = [];
    const isWhole = await readLines(await start(signal), lines, MOST_LINES);
    return [
      !isWhole &&
        padded(notice("warning", `These are the first ${number(MOST_LINES)} lines. A download has them all.`)),
      diffView(lines),
    ];
  });
  function tag() {
    const name = input({ required: true });
    openForm({ title: "Tag this version", action: "Tag", fields: field("Name", name) }, () =>
      request("POST", `${route}/tags/create`, {
        body: JSON.stringify([version.id, name.value.trim()]).slice(1, -1),
      }).then(reload),
    );
  }
  function revert() {
    const message = input({ value: `Revert "${titleOf(version)}"` });
    const fields = [
      h("p", {}, "A new version undoes what this one did. Nothing is taken out of the history."),
      field("Message", message),
    ];
    openForm({ title: "Revert this version?", action: "Revert", isDangerous: true, fields }, async () => {
      await request("POST", `${route}/revert`, {
        parameters: { version: version.id, single: "true" },
        body: message.value,
      });
      toast("The version is reverted.");
      go(pageOf(database.name, "history"));
    });
  }
  const then = {
    text: "SELECT * {\n  ?subject ?predicate ?object\n}\nLIMIT 100\n",
    reasoning: false,
    at: version.id,
    name: `At ${version.id.slice(0, 8)}`,
  };
  const actions = [
    h("a", { class: "button small", href: linkTo(database.name, then) }, "Query this state"),
    button("Tag", tag, { class: "small" }),
    button("Download", async () => saveAs(await start(signal), `${database.name}-${version.id}.ru`), {
      class: "small",
    }),
    button("Revert", revert, { class: "small danger" }),
  ];
  return card(titleOf(version), since.element, padded(h("div", { class: "row" }, actions)), diff.element);
}

/** A SPARQL update as lines that were added and removed. @param {string[]} lines */
function diffView(lines) {
  /** @type {"ins" | "del"} */
  let tag = "ins";
  const shown = lines.flatMap((line) => {
    if (/^(INSERT|DELETE) DATA/.test(line)) tag = line.startsWith("INSERT") ? "ins" : "del";
    return line.startsWith("  ") ? [h(tag, {}, coloured(cut(line.slice(2), 2000)))] : [];
  });
  return shown.length > 0
    ? h("pre", { class: "diff", tabindex: 0 }, shown)
    : empty("history", "No changes", "No statement that you may read differs.");
}
