// stardog.js manages users, roles and permissions, and signs in as those users.
import assert from "node:assert/strict";
import { afterEach, beforeEach, test } from "node:test";
import { Connection, NAMES, NS, db, includes, ok, query, refused, rows, servePeople, user } from "./support.js";

const { conn } = await servePeople();
const { role } = user;
const as = (username, password) => new Connection({ endpoint: conn.endpoint, username, password });
const ada = as("ada", "first password");
const OWN = ["WRITE", "READ"].map((action) => ({ action, resource_type: "user", resource: ["ada"] }));
const READ = { action: "read", resourceType: "db", resources: ["people"] };
const LISTED = { action: "READ", resource_type: "db", resource: ["people"] };

const brief = ({ permissions }) => permissions.map((p) => `${p.action} ${p.resource_type}:${p.resource}`).sort();
const size = (who) => db.size(who, "people");

function runningAs(who, name) {
  return new Connection({ ...who }, { createHeaders: ({ headers }) => (headers.set("SD-Run-As", name), headers) });
}

/** Many of these calls drop the body, which leaves the code in its header. */
async function fails(call, status, code) {
  const response = await call;
  assert.deepEqual([response.status, response.headers.get("sd-error-code")], [status, code], response.url);
}

beforeEach(async () => {
  await ok(user.create(conn, ada), 201);
  await ok(role.create(conn, { name: "staff" }), 201);
});

afterEach(async () => {
  for (const name of (await ok(user.list(conn))).users) if (name !== "admin") await ok(user.remove(conn, name), 204);
  for (const name of (await ok(role.list(conn))).roles) if (name !== "reader") await ok(role.remove(conn, name), 204);
});

test("create, list, get and remove users", async () => {
  await ok(user.create(conn, { username: "root", password: "root password", superuser: true }), 201);
  await refused(user.create(conn, ada), 409, "SE0RE2", /ada/);
  await refused(user.create(conn, { username: "bo", password: "abc" }), 400, "SE0IP2");
  assert.deepEqual(await ok(user.list(conn)), { users: ["ada", "admin", "root"] });
  const state = { enabled: true, superuser: false, roles: [] };
  const permissions = OWN.map((own) => ({ ...own, explicit: true }));
  assert.deepEqual(await ok(user.get(conn, "ada")), { ...state, permissions });
  const [first, , root] = (await ok(user.listInfo(conn))).users;
  includes(first, { username: "ada", ...state });
  assert.deepEqual(brief(first), ["READ user:ada", "WRITE user:ada"]);
  includes(root, { username: "root", superuser: true });
  assert.deepEqual(await ok(user.superUser(conn, "ada")), { superuser: false });
  assert.deepEqual(await ok(user.superUser(conn, "root")), { superuser: true });
  assert.equal(await ok(user.whoAmI(ada)), "ada");
  await ok(user.remove(conn, "ada"), 204);
  await refused(user.valid(ada), 401, "SEAEE2");
});

test("an unknown user or role", async () => {
  assert.deepEqual(await ok(user.enabled(conn, "nobody")), { enabled: false });
  assert.deepEqual(await ok(user.superUser(conn, "nobody")), { superuser: false });
  for (const [call, ...rest] of [
    ...[user.get, user.remove, user.listRoles, user.permissions, user.effectivePermissions].map((call) => [call]),
    ...[role.remove, role.usersWithRole, role.permissions].map((call) => [call]),
    ...[user, role].flatMap((kind) => [kind.assignPermission, kind.deletePermission]).map((call) => [call, READ]),
    [user.changePassword, "old password", "new password"],
    [user.enable, true],
    [user.setRoles, ["staff"]],
    [user.assignRole, "staff"],
  ]) {
    await fails(call(conn, "nobody", ...rest), 404, "SERNF2");
  }
  await refused(user.assignRole(conn, "ada", "nothing"), 404, "SERNF2", /nothing/);
  await fails(user.setRoles(conn, "ada", ["staff", "nothing"]), 404, "SERNF2");
  assert.deepEqual(await ok(user.listRoles(conn, "ada")), { roles: [] });
});

test("one's own password needs the current one", async () => {
  await fails(user.changePassword(ada, "ada", "", "second password"), 400, "SE0IP2");
  await fails(user.changePassword(ada, "ada", "a guess", "second password"), 403, "SEAOE2");
  await fails(user.changePassword(conn, "admin", "a guess", "second password"), 403, "SEAOE2");
  await ok(user.changePassword(ada, "ada", ada.password, "second password"));
  await refused(user.valid(ada), 401, "SEAEE2");
  await ok(user.valid(as("ada", "second password")));
});

test("only a superuser changes another's password, and needs no current one", async () => {
  await fails(user.changePassword(ada, "admin", conn.password, "chosen by ada"), 403, "SEAOE2");
  for (const current of ["", undefined]) {
    await ok(user.changePassword(conn, "ada", current, `after ${current}.`));
    await ok(user.valid(as("ada", `after ${current}.`)));
  }
});

// stardog.js splits a new user's password into UTF-16 units, and so an emoji into two halves.
for (const password of ["café crème", "a key 🔑🗝", ' a:b "c" \\ ']) {
  test(`the password ${password}`, async () => {
    await ok(user.create(conn, { username: "bo", password }), 201);
    await ok(user.changePassword(as("bo", password), "bo", password, password.repeat(2)));
    assert.equal(await ok(user.whoAmI(as("bo", password.repeat(2)))), "bo");
    await refused(user.valid(as("bo", password)), 401, "SEAEE2");
  });
}

test("disable and enable", async () => {
  await ok(user.valid(ada));
  await ok(user.enable(conn, "ada", false));
  assert.deepEqual(await ok(user.enabled(conn, "ada")), { enabled: false });
  await refused(user.valid(ada), 401, "SEAEE2", /disabled/);
  await ok(user.enable(conn, "ada", true));
  assert.deepEqual(await ok(user.enabled(ada, "ada")), { enabled: true });
});

test("create, give, list and remove roles", async () => {
  await fails(role.create(conn, { name: "staff" }), 409, "SE0RE2");
  assert.deepEqual(await ok(role.list(conn)), { roles: ["reader", "staff"] });
  for (const name of ["reader", "staff"]) await ok(user.assignRole(conn, "ada", name), 204);
  assert.deepEqual(await ok(user.listRoles(conn, "ada")), { roles: ["reader", "staff"] });
  assert.deepEqual(await ok(role.usersWithRole(conn, "staff")), { users: ["ada"] });
  await fails(role.remove(conn, "staff"), 409, "SERIU2");
  await ok(user.setRoles(conn, "ada", ["reader"]));
  assert.deepEqual(await ok(role.usersWithRole(conn, "staff")), { users: [] });
  await ok(role.remove(conn, "staff"), 204);
  assert.deepEqual(await ok(role.list(conn)), { roles: ["reader"] });
});

test("a user's permissions", async () => {
  assert.deepEqual(await ok(user.permissions(conn, "ada")), { permissions: OWN });
  await ok(user.assignPermission(conn, "ada", READ), 201);
  assert.deepEqual(brief(await ok(user.permissions(conn, "ada"))), brief({ permissions: [...OWN, LISTED] }));
  assert.equal(await ok(size(ada)), "9");
  await refused(query.execute(ada, "people", "CLEAR ALL"), 403, "SEAOE2");
  await ok(user.deletePermission(conn, "ada", READ), 201);
  assert.deepEqual(await ok(user.permissions(conn, "ada")), { permissions: OWN });
  await refused(size(ada), 403, "SEAOE2");
});

test("a role's permissions are effective, but not the user's own", async () => {
  await ok(role.assignPermission(conn, "staff", READ), 201);
  await ok(user.assignRole(conn, "ada", "staff"), 204);
  assert.deepEqual(await ok(role.permissions(conn, "staff")), { permissions: [LISTED] });
  assert.deepEqual((await ok(role.listInfo(conn))).roles[1], { rolename: "staff", permissions: [LISTED] });
  assert.deepEqual(await ok(user.permissions(conn, "ada")), { permissions: OWN });
  assert.deepEqual(brief(await ok(user.effectivePermissions(conn, "ada"))), brief({ permissions: [...OWN, LISTED] }));
  const inherited = (await ok(user.get(conn, "ada"))).permissions.filter(({ explicit }) => !explicit);
  assert.deepEqual(inherited, [{ ...LISTED, explicit: false }]);
  assert.equal(await ok(size(ada)), "9");
  await ok(role.deletePermission(conn, "staff", READ), 201);
  assert.deepEqual(await ok(role.permissions(conn, "staff")), { permissions: [] });
  await refused(size(ada), 403, "SEAOE2");
});

test("permissions on named graphs", async () => {
  const graph = { action: "read", resourceType: "named-graph", resources: ["guarded", `${NS}g1`] };
  const visible = () => rows(query.execute(ada, "guarded", "SELECT ?g { GRAPH ?g { ?s ?p ?o } }"));
  await ok(db.create(conn, "guarded", { security: { named: { graphs: true } } }), 201);
  await ok(query.execute(conn, "guarded", 'INSERT DATA { :a :name "A" GRAPH :g1 { :a :b 1 } GRAPH :g2 { :a :b 2 } }'));
  await ok(user.assignPermission(conn, "ada", { ...READ, resources: ["guarded"] }), 201);
  await ok(user.assignPermission(conn, "ada", graph), 201);
  assert.ok(brief(await ok(user.permissions(conn, "ada"))).includes(`READ named-graph:guarded,${NS}g1`));
  assert.deepEqual([await visible(), await rows(query.execute(ada, "guarded", NAMES))], [["g1"], []]);
  await ok(user.deletePermission(conn, "ada", graph), 201);
  assert.deepEqual(await visible(), []);
});

test("an ordinary user sees only what concerns them, and gains nothing by asking", async () => {
  await ok(user.assignRole(conn, "ada", "staff"), 204);
  assert.deepEqual([await ok(user.list(ada)), await ok(role.list(ada))], [{ users: ["ada"] }, { roles: ["staff"] }]);
  const [own, ...others] = (await ok(user.listInfo(ada))).users;
  assert.deepEqual([own.username, own.roles, others], ["ada", ["staff"], []]);
  assert.deepEqual(await ok(role.listInfo(ada)), { roles: [{ rolename: "staff", permissions: [] }] });
  for (const [call, ...rest] of [
    ...[user.get, user.listRoles, user.permissions, user.effectivePermissions].map((call) => [call, "admin"]),
    ...[role.permissions, role.usersWithRole, role.remove].map((call) => [call, "reader"]),
    [user.create, { username: "bo", password: "password of bo" }],
    [role.create, { name: "mine" }],
    [user.assignRole, "ada", "reader"],
    [user.assignPermission, "ada", READ],
    [role.assignPermission, "staff", READ],
  ]) {
    await fails(call(ada, ...rest), 403, "SEAOE2");
  }
  assert.deepEqual(await ok(user.effectivePermissions(ada, "ada")), { permissions: OWN });
});

test("a token has its user's rights until the password changes", async () => {
  await refused(user.token(as("ada", "a guess")), 401, "SEAEE2");
  const bearer = new Connection({ endpoint: conn.endpoint, ...(await ok(user.token(ada))) });
  assert.equal(await ok(user.whoAmI(bearer)), "ada");
  await refused(size(bearer), 403, "SEAOE2");
  await ok(user.assignPermission(conn, "ada", READ), 201);
  assert.equal(await ok(size(bearer)), "9");
  await fails(user.changePassword(bearer, "ada", undefined, "second password"), 400, "SE0IP2");
  await ok(user.changePassword(bearer, "ada", ada.password, "second password"));
  await refused(user.valid(bearer), 401, "SEAEE2");
});

test("only a superuser runs as another", async () => {
  assert.equal(await ok(user.whoAmI(runningAs(conn, "ada"))), "ada");
  await refused(size(runningAs(conn, "ada")), 403, "SEAOE2", /ada/);
  await refused(size(runningAs(ada, "admin")), 403, "SEAOE2", /not a superuser/);
});
