// The console's entry: finds out who is signed in, then shows the sign-in form or the pages.
import { resume } from "./api/session.js";
import { startShell } from "./shell/shell.js";
import { signInPage } from "./shell/sign-in.js";
import { applyTheme } from "./shell/theme.js";
import { h } from "./ui/dom.js";
import { failure } from "./ui/states.js";

async function start() {
  try {
    if (await resume()) startShell();
    else document.body.replaceChildren(await signInPage(startShell));
  } catch (error) {
    document.body.replaceChildren(h("main", { class: "gate" }, h("h1", {}, "Edgelore"), failure(error, start)));
  }
}

applyTheme();
start();
