// Light or dark: as the system has it, until the user chooses.
import { Shelf } from "../api/storage.js";

const shelf = new Shelf();

export function applyTheme() {
  document.documentElement.dataset.theme = shelf.get("theme") ?? "";
}

export function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (document.documentElement.dataset.theme || system) === "dark" ? "light" : "dark";
  shelf.set("theme", next === system ? "" : next);
  document.documentElement.dataset.theme = next;
}
