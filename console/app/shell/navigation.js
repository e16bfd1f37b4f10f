// The side bar, which on a phone folds into a bar at the top.
import { credentials } from "../api/http.js";
import { session, signOut } from "../api/session.js";
import { button, iconButton, select } from "../ui/controls.js";
import { assign, fill, h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { go, pageOf } from "./addresses.js";
import { DATABASE_PAGES, SERVER_PAGES } from "./pages.js";
import { switchTheme } from "./theme.js";
/** @import { Place } from "./addresses.js" */
/** @import { Entry } from "./pages.js" */

export const logo = () => h("img", { class: "logo", src: new URL("../icon.svg", import.meta.url).href, alt: "" });

export class Navigation {
  #links = h("nav", { "aria-label": "Pages" });
  #current = h("span", { class: "muted" });
  #opener = iconButton("menu", "Menu", () => this.#open(this.#opener.ariaExpanded !== "true"));
  element = h(
    "header",
    { class: "side" },
    h("div", { class: "brand" }, h("a", { href: "#/databases" }, logo(), "Edgelore"), this.#current, this.#opener),
    this.#links,
    h(
      "div",
      { class: "account" },
      h("span", {}, session.user || "Guest"),
      iconButton("theme", "Switch between light and dark", switchTheme),
      credentials.token && iconButton("leave", "Sign out", signOut),
      !session.user && button("Sign in", signOut),
    ),
  );

  /** @param {boolean} isOpen */
  #open(isOpen) {
    assign(this.#opener, { "aria-expanded": isOpen });
    this.element.classList.toggle("open", isOpen);
  }

  /** @param {Place} place @param {string[]} names Of all databases. @param {string | undefined} chosen */
  show(place, names, chosen) {
    const page = (place.database && DATABASE_PAGES.get(place.page)?.under) || place.page;
    /** @param {Map<string, Entry>} pages @param {(name: string) => string} addressOf */
    const links = (pages, addressOf) =>
      [...pages].map(([name, entry]) => {
        const attributes = { href: addressOf(name), "aria-current": name === page ? "page" : undefined };
        const isOffered = entry.isPublic || session.user;
        return entry.icon && isOffered && h("a", attributes, icon(entry.icon), entry.title);
      });
    /** @type {() => void} */
    const onchange = () => go(pageOf(chooser.value, place.database ? page : "query"));
    const chooser = Object.assign(select(names, { "aria-label": "Database", onchange }), { value: chosen });
    fill(
      this.#links,
      chosen && [chooser, links(DATABASE_PAGES, (name) => pageOf(chosen, name))],
      h("p", {}, "Server"),
      links(SERVER_PAGES, (name) => `#/${name}`),
    );
    fill(this.#current, place.database === chosen && chosen);
    this.#open(false);
  }
}
