// The sign-in form.
import { databaseNames } from "../api/database.js";
import { unlessForbidden } from "../api/http.js";
import { enterAsGuest, hasJustEnded, signIn } from "../api/session.js";
import { button, field, input } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { failure, notice } from "../ui/states.js";
import { logo } from "./navigation.js";

/** @param {() => void} onEntry */
export async function signInPage(onEntry) {
  const isPublic = Boolean(await databaseNames().catch(unlessForbidden));
  const user = input({ name: "user", autocomplete: "username", required: true, autofocus: true });
  const password = input({ name: "password", type: "password", autocomplete: "current-password", required: true });
  const problem = h("div", { class: "problem" }, hasJustEnded() && notice("warning", "Your sign-in has ended."));
  /** @param {Event} event */
  async function onsubmit(event) {
    event.preventDefault();
    try {
      await signIn(user.value, password.value);
      onEntry();
    } catch (error) {
      fill(problem, failure(error));
      password.select();
    }
  }
  document.title = "Sign in · Edgelore";
  const form = h(
    "form",
    { class: "card padded stack", onsubmit },
    field("User", user),
    field("Password", password),
    problem,
    h("button", { class: "primary" }, "Sign in"),
    isPublic && button("Browse public data", () => (enterAsGuest(), onEntry())),
  );
  const help = ["On a new server, ", h("code", {}, "edgelore server start"), " prints the first password of admin."];
  return h(
    "main",
    { class: "gate" },
    h("h1", {}, logo(), "Edgelore"),
    h("p", { class: "muted" }, "Who said this, since when, how sure."),
    form,
    h("small", {}, help),
  );
}
