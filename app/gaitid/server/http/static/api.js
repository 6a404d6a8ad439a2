// Calls to the server, and its live events.

import { framed, remembered } from "./storage.js";

const RECONNECT_MS = 2000;

const home = new URLSearchParams(location.search).get("home");

/** In Home Assistant's sidebar, where Home Assistant has signed the user in. */
export const throughIngress = location.pathname.includes("/api/hassio_ingress/");

/** Fires the server's events by name, `open` after a connect, `status`, `setups` and `signed-out`. */
export const events = new EventTarget();

export const shared = { status: null, connected: true, setups: [] };

/** Relative to the page, like every address here, since a proxy may serve it below any path. */
export function url(path, query = {}) {
  const given = Object.entries({ ...query, home }).filter(
    ([, value]) => value != null && value !== "",
  );
  return `api/v1${path}${given.length ? `?${new URLSearchParams(given)}` : ""}`;
}

/** `fetch`, signed in. A frame on another site gets no cookie, so it names its session itself. */
export async function signedFetch(address, { headers, ...options } = {}) {
  const session = framed && !throughIngress && remembered.get("session");
  if (session) headers = { ...headers, Authorization: `Session ${session}` };
  const response = await fetch(address, { headers, ...options }).catch(() => {
    throw new Error("The server does not answer. Check that gaitid is running.");
  });
  if (response.ok) return response;
  if (response.status === 401 && throughIngress)
    throw new Error("Home Assistant has ended this visit. Reload its page.");
  const stillOurs = !framed || session === remembered.get("session");
  if (response.status === 401 && stillOurs) emit("signed-out");
  const body = await response.json().catch(() => ({}));
  const message = body.error ?? `The server answered ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status });
}

const request = async (address, options) => (await signedFetch(address, options)).json();

export const get = (path, query) => request(url(path, query));

export function send(method, path, body, query) {
  if (!body || body instanceof FormData) return request(url(path, query), { method, body });
  const headers = { "Content-Type": "application/json" };
  return request(url(path, query), { method, headers, body: JSON.stringify(body) });
}

export const emit = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));

/** Wrap `work` so that it never overlaps itself, and calls in between give one more run. */
export function coalesced(work, pauseMs = 400) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await work();
        await sleep(pauseMs);
      }
    } finally {
      running = false;
    }
  };
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

let [asked, answered] = [0, 0];

export async function loadStatus() {
  const number = ++asked;
  const [status, { sensors }] = await Promise.all([get("/status"), get("/settings/sensors")]);
  if (number < answered) return;
  answered = number;
  const changed = JSON.stringify(sensors) !== JSON.stringify(shared.setups);
  Object.assign(shared, { status, setups: sensors });
  if (changed) emit("setups");
  emit("status");
}

/** Follow the event stream while the tab is shown. A browser has only six connections to a host. */
export function listen() {
  let following;
  const setConnected = (connected) => {
    shared.connected = connected;
    emit("status");
  };
  const follow = async () => {
    following?.abort();
    const { signal } = (following = new AbortController());
    while (!document.hidden && !signal.aborted) {
      try {
        const response = await signedFetch(url("/events"), { signal });
        setConnected(true);
        emit("open");
        await readEvents(response.body);
      } catch {
        // Whatever ended the stream, the remedy is to connect again.
      }
      if (!signal.aborted) setConnected(false);
      await sleep(RECONNECT_MS);
    }
  };
  document.addEventListener("visibilitychange", follow);
  follow();
}

/** EventSource would do this, but it cannot send a header. */
async function readEvents(stream) {
  const reader = stream.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let piece; !(piece = await reader.read()).done;) {
    const messages = (rest + piece.value).split("\n\n");
    rest = messages.pop();
    for (const message of messages) {
      const [, name, data] = message.match(/^event: (.*)\ndata: (.*)$/s) ?? [];
      if (name) emit(name, JSON.parse(data));
    }
  }
}
