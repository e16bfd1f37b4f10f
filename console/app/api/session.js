// Who is signed in. The password is traded for a token at once; the token lasts as long as one of the console's
// browser tabs is open, as a new tab asks the others for it.
import { BASE, credentials, requestJson, requestText, unlessForbidden } from "./http.js";

const TOKEN = `edgelore ${BASE.pathname} token`;
const GUEST = `edgelore ${BASE.pathname} guest`;
const ENDED = `edgelore ${BASE.pathname} ended`;
/** How long a new tab waits for the others, in milliseconds. */
const PATIENCE = 120;
const tabs = new BroadcastChannel(TOKEN);

/** The user's name is empty for a guest, who reads public data without signing in. */
export const session = { user: "" };

/** @param {string} token */
function keep(token) {
  credentials.token = token;
  if (token) sessionStorage.setItem(TOKEN, token);
  else sessionStorage.removeItem(TOKEN);
}

/** Reloading leaves nothing of the user's data in the page. */
function leave() {
  keep("");
  sessionStorage.removeItem(GUEST);
  location.reload();
}

tabs.addEventListener("message", ({ data }) => {
  if (data.asks && credentials.token) tabs.postMessage({ token: credentials.token });
  if (data.token && !credentials.token && !session.user && !sessionStorage.getItem(GUEST)) keep(data.token);
  if (data.signsOut && credentials.token) leave();
});

async function identify() {
  session.user = (await requestText("GET", "/admin/status/whoami").catch(unlessForbidden)) ?? "";
  if (!session.user) keep("");
  credentials.onRefused = () => {
    if (!session.user) return;
    sessionStorage.setItem(ENDED, "true");
    leave();
  };
}

/** Whether the pages can be shown without signing in first. */
export async function resume() {
  keep(sessionStorage.getItem(TOKEN) ?? "");
  if (sessionStorage.getItem(GUEST)) return true;
  if (!credentials.token) {
    tabs.postMessage({ asks: true });
    await new Promise((resolve) => setTimeout(resolve, PATIENCE));
  }
  await identify();
  return session.user !== "";
}

/** @param {string} user @param {string} password */
export async function signIn(user, password) {
  const bytes = new TextEncoder().encode(`${user}:${password}`);
  const headers = { authorization: `Basic ${btoa(Array.from(bytes, (it) => String.fromCharCode(it)).join(""))}` };
  keep((await requestJson("GET", "/admin/token", { headers })).token);
  await identify();
}

export function signOut() {
  if (credentials.token) tabs.postMessage({ signsOut: true });
  leave();
}

export function enterAsGuest() {
  sessionStorage.setItem(GUEST, "true");
}

/** Whether the last token was refused. It says so once. */
export function hasJustEnded() {
  const hasEnded = sessionStorage.getItem(ENDED) !== null;
  sessionStorage.removeItem(ENDED);
  return hasEnded;
}
