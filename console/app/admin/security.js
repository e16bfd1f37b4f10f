// Users and roles.
import { credentials, path, request, requestJson } from "../api/http.js";
import { session, signIn } from "../api/session.js";
import { badge, button, field, iconButton, input, toggle } from "../ui/controls.js";
import { confirmFirst, openForm } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { card, pageHead, table } from "../ui/layout.js";
import { Live, empty, toast } from "../ui/states.js";
import { permissionList } from "./permissions.js";
/** @import { Visit } from "../shell/pages.js" */
/** @import { Permission } from "./permissions.js" */

/**
 * The server leaves out what the asker may not see.
 * @typedef {{ username: string, enabled?: boolean, superuser?: boolean, roles?: string[], permissions?: Permission[] }} User
 * @typedef {{ rolename: string, permissions?: Permission[] }} Role
 */

const newPassword = () => input({ type: "password", autocomplete: "new-password", required: true });

/** @param {Visit} visit */
export function securityPage({ signal }) {
  const content = new Live(signal, async (signal) => {
    /** @type {[{ users: User[] }, { roles: Role[] }]} */
    const [{ users }, { roles }] = await Promise.all([
      requestJson("GET", "/admin/users/list", { signal }),
      requestJson("GET", "/admin/roles/list", { signal }),
    ]);
    const { reload } = content;
    const userTable = table(
      ["User", "Roles", "Own permissions", ""],
      users.map((user) => userRow(user, roles, reload)),
    );
    const roleTable = table(
      ["Role", "Permissions", ""],
      roles.map((role) => roleRow(role, reload)),
    );
    return h(
      "div",
      { class: "stack" },
      card(
        "Users",
        button("Add a user", () => addUser(reload), { icon: "plus" }),
        userTable,
      ),
      card(
        "Roles",
        button("Add a role", () => addRole(reload), { icon: "plus" }),
        roles.length > 0 ? roleTable : empty("users", "No roles", "A role gives many users the same permissions."),
      ),
    );
  });
  return [pageHead("Security", "A user has their own permissions and those of their roles."), content.element];
}

/** @param {User} user @param {Role[]} roles @param {() => unknown} reload */
function userRow(user, roles, reload) {
  const { username: name, enabled, superuser } = user;
  const route = () => path`/admin/users/${name}`;
  const enable = () => request("PUT", `${route()}/enabled`, { json: { enabled: !enabled } }).then(reload);
  const remove = () =>
    confirmFirst(`Remove ${name}?`, "Their running work stops.", "Remove", () =>
      request("DELETE", route()).then(reload),
    );
  const own = user.permissions?.filter((it) => it.explicit);
  const verb = enabled ? "Disable" : "Enable";
  return [
    h(
      "div",
      { class: "row tight" },
      h("strong", {}, name),
      superuser && badge("Superuser", "inferred"),
      enabled === false && badge("Disabled", "warning"),
    ),
    user.roles &&
      h(
        "div",
        { class: "row tight" },
        user.roles.length > 0 ? user.roles.map((it) => badge(it)) : h("span", { class: "muted" }, "None"),
        iconButton("edit", `Change the roles of ${name}`, () => chooseRoles(user, roles, reload)),
      ),
    superuser ? h("span", { class: "muted" }, "All") : permissionList("user", name, own, reload),
    [
      button("Password", () => changePassword(name), { class: "small", "aria-label": `Password of ${name}` }),
      name !== session.user && [
        button(verb, enable, { class: "small", "aria-label": `${verb} ${name}` }),
        iconButton("trash", `Remove the user ${name}`, remove),
      ],
    ],
  ];
}

/** @param {Role} role @param {() => unknown} reload */
function roleRow({ rolename: name, permissions }, reload) {
  const remove = () => request("DELETE", path`/admin/roles/${name}`, { parameters: { force: "true" } }).then(reload);
  const ask = () => confirmFirst(`Remove ${name}?`, "Those who have the role lose it.", "Remove", remove);
  return [
    h("strong", {}, name),
    permissionList("role", name, permissions, reload),
    iconButton("trash", `Remove the role ${name}`, ask),
  ];
}

/** @param {() => unknown} reload */
function addUser(reload) {
  const [name, password, superuser] = [
    input({ required: true }),
    newPassword(),
    toggle("Superuser, who may do everything", false),
  ];
  openForm(
    {
      title: "Add a user",
      action: "Add",
      fields: [field("Name", name), field("Password", password), superuser.element],
    },
    () => {
      const json = { username: name.value.trim(), password: password.value, superuser: superuser.box.checked };
      return request("POST", "/admin/users", { json }).then(reload);
    },
  );
}

/** @param {() => unknown} reload */
function addRole(reload) {
  const name = input({ required: true });
  openForm({ title: "Add a role", action: "Add", fields: field("Name", name) }, () =>
    request("POST", "/admin/roles", { json: { rolename: name.value.trim() } }).then(reload),
  );
}

/** @param {User} user @param {Role[]} roles @param {() => unknown} reload */
function chooseRoles({ username, roles: held = [] }, roles, reload) {
  const switches = [...new Set([...roles.map((it) => it.rolename), ...held])].map((name) => ({
    name,
    ...toggle(name, held.includes(name)),
  }));
  const fields = switches.length > 0 ? switches.map(({ element }) => element) : h("p", {}, "There are no roles yet.");
  openForm({ title: `Roles of ${username}`, action: "Save", fields }, () => {
    const json = { roles: switches.filter(({ box }) => box.checked).map(({ name }) => name) };
    return request("PUT", path`/admin/users/${username}/roles`, { json }).then(reload);
  });
}

/** @param {string} name */
function changePassword(name) {
  const isOwn = name === session.user && credentials.token !== "";
  const [current, password, again] = [
    input({ type: "password", autocomplete: "current-password", required: true }),
    newPassword(),
    newPassword(),
  ];
  const fields = [
    isOwn && field("Current password", current),
    field("New password", password),
    field("The same again", again),
  ];
  openForm({ title: `Password of ${name}`, action: "Change", fields }, async () => {
    if (password.value !== again.value) throw new Error("The two new passwords differ.");
    await request("PUT", path`/admin/users/${name}/pwd`, {
      json: { password: password.value, current_password: isOwn ? current.value : undefined },
    });
    // A new password ends the old token.
    if (isOwn) await signIn(name, password.value);
    toast("The password is changed.");
  });
}
