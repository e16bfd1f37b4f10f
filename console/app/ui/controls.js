// Buttons, fields and switches.
import { assign, h, newId } from "./dom.js";
import { icon } from "./icons.js";
import { isAbort, toast } from "./states.js";
/** @import { Attributes, Child } from "./dom.js" */
/** @import { IconName } from "./icons.js" */

/**
 * While its action runs it takes no second press, and a failure is shown.
 * @param {Child} label @param {() => unknown} action @param {Attributes & { icon?: IconName }} [attributes]
 */
export function button(label, action, { icon: picture, ...attributes } = {}) {
  const element = h("button", { type: "button", ...attributes }, picture && icon(picture), label);
  element.addEventListener("click", async () => {
    if (element.classList.contains("busy")) return;
    element.classList.add("busy");
    try {
      await action();
    } catch (error) {
      if (!isAbort(error)) toast(error instanceof Error ? error : new Error(String(error)));
    }
    element.classList.remove("busy");
  });
  return element;
}

/** @param {IconName} picture @param {string} label @param {() => unknown} action */
export function iconButton(picture, label, action) {
  return button("", action, { icon: picture, class: "quiet square", "aria-label": label, title: label });
}

/** A text field that no browser corrects. @param {Attributes} [attributes] */
export function input(attributes = {}) {
  return h("input", { type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...attributes });
}

/** @param {readonly (string | readonly [string, string])[]} options Values, or values and their labels. */
export function select(options, attributes = /** @type {Attributes} */ ({})) {
  const pairs = options.map((option) => (typeof option === "string" ? [option, option] : option));
  return h(
    "select",
    attributes,
    pairs.map(([value, label]) => h("option", { value }, label)),
  );
}

/** @param {string} label @param {HTMLElement} control @param {Child} [help] */
export function field(label, control, help) {
  const [id, helpId] = [newId(), help ? newId() : undefined];
  assign(control, { id, "aria-describedby": helpId });
  return h(
    "div",
    { class: "field" },
    h("label", { for: id }, label),
    control,
    help && h("small", { id: helpId }, help),
  );
}

/** @param {string} label @param {boolean} isOn @param {(isOn: boolean) => unknown} [onChange] */
export function toggle(label, isOn, onChange) {
  const box = h("input", { type: "checkbox", role: "switch", checked: isOn });
  box.addEventListener("change", () => onChange?.(box.checked));
  return { box, element: h("label", { class: "switch" }, box, label) };
}

/**
 * Buttons of which one is pressed.
 * @template {string} T
 * @param {string} label @param {readonly (readonly [T, IconName])[]} choices @param {(choice: T) => void} onChoice
 */
export function segments(label, choices, onChoice) {
  const buttons = choices.map(([name, picture]) => button(name, () => choose(name), { icon: picture }));
  /** @param {T} chosen */
  function choose(chosen) {
    buttons.forEach((it, at) => assign(it, { "aria-pressed": choices[at][0] === chosen }));
    onChoice(chosen);
  }
  return { choose, element: h("div", { class: "segments", role: "group", "aria-label": label }, buttons) };
}

/** @param {Child} text @param {string} [tone] */
export const badge = (text, tone = "") => h("span", { class: `badge ${tone}` }, text);
