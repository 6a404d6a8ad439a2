// Calls to the server, and its live events.

const home = new URLSearchParams(location.search).get("home");

/** Fires the server's events by name, `open` after every connect, and `status`. */
export const events = new EventTarget();

export const shared = { status: null, connected: true, setups: [] };

export function url(path, query = {}) {
  const given = Object.entries({ ...query, home }).filter(
    ([, value]) => value != null && value !== "",
  );
  return `/api/v1${path}${given.length ? `?${new URLSearchParams(given)}` : ""}`;
}

async function request(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new Error("The server does not answer. Check that gaitid is running.");
  });
  if (response.status === 401) location.assign("/sign-in");
  const body = await response.json().catch(() => ({}));
  if (response.ok) return body;
  const message = body.error ?? `The server answered ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status });
}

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

export async function loadStatus() {
  shared.status = await get("/status");
  emit("status");
}

/** Follow the event stream while the tab is shown. A browser has only six connections to a host. */
export function listen() {
  let source;
  const setConnected = (connected) => {
    shared.connected = connected;
    emit("status");
  };
  const connect = () => {
    source?.close();
    if (document.hidden) return;
    source = new EventSource(url("/events"));
    for (const name of ["decision", "presence", "people", "sensors", "history"]) {
      source.addEventListener(name, (event) => emit(name, JSON.parse(event.data)));
    }
    source.onopen = () => {
      setConnected(true);
      emit("open");
    };
    source.onerror = () => {
      setConnected(false);
      if (source.readyState === EventSource.CLOSED) setTimeout(connect, 3000);
    };
  };
  document.addEventListener("visibilitychange", connect);
  connect();
}
