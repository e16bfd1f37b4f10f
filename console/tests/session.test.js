// Getting in and out, under each way of running the server, and by keyboard alone.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { test } from "node:test";
import { CHAIN, EDGES, becomes, follow, password, press, resource, run, see, serve } from "./support.js";

const server = await serve("security.anonymous.role=reader");
await server.create("chain", CHAIN, EDGES);

test("a second tab is signed in with the first, signs out with it, and no password is kept", async () => {
  const first = await server.visit("/chain");
  await run(first, "ASK {}");
  const kept = await first.evaluate(() =>
    JSON.stringify([{ ...localStorage }, { ...sessionStorage }, document.cookie]),
  );
  assert.ok(!kept.includes(password) && !kept.includes(btoa(`admin:${password}`)));
  const second = await first.context().newPage();
  await second.goto(`${server.endpoint}/chain/`);
  await press(second, "Sign out");
  await Promise.all([first, second].map((page) => page.getByLabel("Password").waitFor()));
});

test("a guest reads public data", async () => {
  const page = await server.visit(resource("chain", ":OreBay"), "");
  await press(page, "Browse public data");
  await see(page.getByRole("row", { name: ":NorthSteel" }), ":Customs");
  assert.equal(await page.getByRole("button", { name: /^(Add|Edit|Delete)/ }).count(), 0);
  await follow(page, "Query");
  await run(page, "ASK { :OreBay a :Mine }");
  await see(page, "Answered true");
  await press(page, "Sign in");
  await page.getByLabel("Password").waitFor();
});

test("with security off no one signs in, and a server that has gone is named as the cause", async () => {
  const open = await serve("", "--disable-security");
  const page = await open.visit("/", "");
  await see(page, "Try the sample");
  open.child.kill("SIGKILL");
  await open.exited;
  await follow(page, "Metrics");
  await see(page.getByRole("alert"), "The server does not answer");
});

test("it works under a proxy's path", async (context) => {
  const proxy = createServer((incoming, outgoing) => {
    if (!incoming.url.startsWith("/under/")) return outgoing.writeHead(404).end();
    const onward = request(server.endpoint + incoming.url.slice("/under".length), {
      method: incoming.method,
      headers: incoming.headers,
    });
    onward.on("response", (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)));
    incoming.pipe(onward.on("error", () => outgoing.destroy()));
  }).listen(0, "127.0.0.1");
  context.after(() => (proxy.closeAllConnections(), proxy.close()));
  await once(proxy, "listening");
  const page = await server.visit(`http://127.0.0.1:${proxy.address().port}/under/chain`);
  await run(page, "ASK { :OreBay a :Mine }");
  await see(page, "Answered true");
});

test("the keyboard reaches a result's resource and edits its edge, and the theme is remembered", async () => {
  const page = await server.visit("/chain");
  const focused = () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.innerText);
  async function activate(name, key = "Tab") {
    for (let presses = 0; (await focused()) !== name; presses++) {
      assert.ok(presses < 60, `${name} cannot be reached`);
      await page.keyboard.press(key);
    }
    await page.keyboard.press("Enter");
  }
  await becomes(focused, "Query");
  await page.keyboard.press("Control+a");
  await page.keyboard.type("SELECT * { ?it a :Mine }");
  await page.keyboard.press("Control+Enter");
  await see(page, "1 row in");
  await activate(":OreBay");
  await see(page, "Outgoing");
  await activate("Edit :OreBay rdfs:label OreBay");
  await page.keyboard.press("Escape");
  await becomes(focused, "Edit :OreBay rdfs:label OreBay");
  const ground = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await ground();
  await activate("Switch between light and dark", "Shift+Tab");
  await page.reload();
  await see(page, "Outgoing");
  assert.notEqual(await ground(), light);
});
