// The frame around the pages: navigation, banners and routing.

import { coalesced, emit, events, get, listen, loadStatus, shared, sleep } from "./api.js";
import { fill, h, icon } from "./dom.js";
import * as history from "./pages/history.js";
import * as now from "./pages/now.js";
import * as people from "./pages/people.js";
import * as review from "./pages/review.js";
import * as sensors from "./pages/sensors.js";
import * as walk from "./pages/walk.js";
import { button, empty, note, options, setColours } from "./widgets.js";

const PAGES = { "": now, review, history, people, sensors, walk };
const TABS = [
  ["", "home"],
  ["review", "review"],
  ["history", "history"],
  ["people", "people"],
  ["sensors", "signal"],
];
const TICK_MS = 15000;

const main = document.querySelector("main");
let current = "";
let leaving = new AbortController();

/**
 * A page exports `title` and `open(page)`. `page.live(draw, ...names)` runs `draw` now, on each
 * named event, after a reconnect and as time passes, until the page is left.
 */
function route(event) {
  const [path, search] = location.hash.replace(/^#\/?/, "").split("?");
  const [name, id] = path.split("/");
  current = Object.hasOwn(PAGES, name) ? name : "";
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const root = h("div.page");
  const problem = h("div", { role: "alert" });
  const live = (draw, ...names) => {
    const failed = (error) => fill(problem, shared.connected && note("bad", error.message));
    const run = coalesced(() => signal.aborted || draw().then(() => fill(problem), failed));
    for (const one of [...names, "open", "tick"]) events.addEventListener(one, run, { signal });
    run();
    return run;
  };
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  main.replaceChildren(problem, root);
  document.title = `${PAGES[current].title} · gaitid`;
  PAGES[current].open({ root, id, query: new URLSearchParams(search), signal, live });
  drawFrame();
  if (event) {
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
}

function drawFrame() {
  const { status, connected } = shared;
  const tab = ([name, glyph]) =>
    h(
      "a",
      { href: `#/${name}`, "data-key": `tab-${name}`, "aria-current": name === current && "page" },
      icon(glyph),
      h("span", PAGES[name].title),
      name === "review" &&
        status.to_review > 0 &&
        h("span.count", status.to_review > 99 ? "99+" : status.to_review),
    );
  fill(document.querySelector("nav"), TABS.map(tab));
  fill(
    document.querySelector("#banners"),
    status.notice && note("info", status.notice),
    !connected &&
      note(
        "bad",
        h("strong", "The server does not answer. "),
        "This page shows what was last known, and will reconnect.",
      ),
    connected &&
      status.problem &&
      note("bad", h("strong", "Walks are not being recognised. "), status.problem),
    connected &&
      status.parts.mqtt &&
      note("warn", h("strong", "Home Assistant is not being updated. "), status.parts.mqtt),
  );
  const onchange = ({ target }) =>
    location.assign(`/?${new URLSearchParams({ home: target.value })}`);
  const homes = options(
    status.homes.map((home) => [home, home]),
    status.home,
  );
  fill(
    document.querySelector(".tools"),
    homes.length > 1 && h("select", { "aria-label": "Home", onchange }, homes),
    h(`span.link.${connected ? "good" : "bad"}`, connected ? "Live" : "Offline"),
    button("", switchTheme, {
      look: "quiet",
      glyph: "theme",
      name: "Switch between light and dark",
    }),
    h(
      "form",
      { method: "post", action: "/sign-out" },
      h("button.button.quiet", { "aria-label": "Sign out", title: "Sign out" }, icon("leave")),
    ),
  );
}

/** Switching back to the system's own theme follows the system again. */
function switchTheme() {
  const other = matchMedia("(prefers-color-scheme: dark)").matches ? "light" : "dark";
  localStorage.theme = document.documentElement.dataset.theme =
    localStorage.theme === other ? "" : other;
}

async function loadColours() {
  setColours((await get("/people")).people.map((person) => person.id));
}

async function start() {
  document.documentElement.dataset.theme = localStorage.theme ?? "";
  while (!shared.status) {
    await Promise.all([loadStatus(), loadColours()]).catch((error) => {
      fill(
        main,
        empty(
          "warning",
          "The dashboard cannot be loaded",
          error.message,
          h("a", { href: "/" }, "Start again"),
        ),
      );
      return sleep(3000);
    });
  }
  const refresh = coalesced(() => loadStatus().catch(() => {}), 1500);
  for (const name of ["open", "tick", "history", "people", "sensors"])
    events.addEventListener(name, refresh);
  events.addEventListener("people", () =>
    loadColours().then(
      () => emit("tick"),
      () => {},
    ),
  );
  events.addEventListener("status", drawFrame);
  document.querySelector(".skip").addEventListener("click", (event) => {
    event.preventDefault();
    main.focus();
  });
  addEventListener("hashchange", route);
  setInterval(() => document.hidden || emit("tick"), TICK_MS);
  route();
  listen();
}

start();
