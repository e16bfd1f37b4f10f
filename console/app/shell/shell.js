// The frame around the pages, and showing the one that the address names.
import { databaseNames, openDatabase } from "../api/database.js";
import { ApiError } from "../api/http.js";
import { session } from "../api/session.js";
import { Shelf } from "../api/storage.js";
import { button } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { pageHead } from "../ui/layout.js";
import { empty, failure, loading } from "../ui/states.js";
import { currentPlace, go, pageOf, rewrite } from "./addresses.js";
import { Navigation } from "./navigation.js";
import { DATABASE_PAGES, SERVER_PAGES } from "./pages.js";
/** @import { Place } from "./addresses.js" */

export function startShell() {
  const [navigation, shelf] = [new Navigation(), new Shelf(session.user)];
  const main = h("main", { tabindex: -1 });
  let visit = new AbortController();

  async function show() {
    visit.abort();
    const { signal } = (visit = new AbortController());
    fill(main, loading());
    const content = await arrive(signal).catch((error) => [
      pageHead("This page cannot be shown", ""),
      failure(error, go),
    ]);
    if (signal.aborted) return;
    fill(main, content).focus({ preventScroll: true });
    scrollTo(0, 0);
    /** @type {HTMLElement | null} */ (
      matchMedia("(hover: hover)").matches ? main.querySelector("[data-first]") : null
    )?.focus();
  }

  /** @param {AbortSignal} signal */
  async function arrive(signal) {
    const names = await databaseNames(signal);
    const chosen = [currentPlace().database, shelf.get("database"), names[0]].find((name) => names.includes(name));
    if (!currentPlace().page) rewrite(chosen ? pageOf(chosen, "query") : "#/databases");
    shelf.set("database", chosen ?? "");
    navigation.show(currentPlace(), names, chosen);
    return contentOf(currentPlace(), signal).catch((error) => {
      if (!(error instanceof ApiError && error.kind === "NoSuchDatabase")) throw error;
      const list = h("a", { class: "button", href: "#/databases" }, "List the databases");
      return [
        pageHead("No such database", ""),
        empty("database", `${currentPlace().database} does not exist`, "It may have been dropped.", list),
      ];
    });
  }

  const skip = button("Skip to the content", () => main.focus(), { class: "skip" });
  navigation.element.prepend(skip);
  document.body.replaceChildren(h("div", { class: "shell" }, navigation.element, main));
  addEventListener("hashchange", show);
  // A file that misses a drop zone would take the console's place.
  for (const name of /** @type {const} */ (["dragover", "drop"])) {
    addEventListener(name, (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
  }
  show();
}

/** @param {Place} place @param {AbortSignal} signal */
async function contentOf({ database: name, page, parameters }, signal) {
  const [own, servers] = name ? [DATABASE_PAGES.get(page)] : [undefined, SERVER_PAGES.get(page)];
  document.title = [(own ?? servers)?.title, name, "Edgelore"].filter(Boolean).join(" · ");
  if (servers) return servers.show({ parameters, signal });
  if (!name || !own) {
    return [
      pageHead("No such page", ""),
      empty("search", "Nothing is at this address", "Choose a page from the menu."),
    ];
  }
  const database = await openDatabase(name, signal);
  if (!database.isOffline || page === "settings") return own.show(database, { parameters, signal });
  const settings = h("a", { class: "button", href: pageOf(name, "settings") }, "Open its settings");
  return [pageHead(own.title, ""), empty("database", `${name} is offline`, "It takes no requests.", settings)];
}
