// The frame around the pages: navigation, banners and routing.

import {
  coalesced,
  emit,
  events,
  get,
  listen,
  loadStatus,
  shared,
  sleep,
  throughIngress,
} from "./api.js";
import { fill, h, icon } from "./dom.js";
import * as episode from "./pages/episode.js";
import * as history from "./pages/history.js";
import * as now from "./pages/now.js";
import * as people from "./pages/people.js";
import * as review from "./pages/review.js";
import * as sensors from "./pages/sensors.js";
import * as settings from "./pages/settings.js";
import * as setup from "./pages/setup.js";
import * as walk from "./pages/walk.js";
import { signOut, signedIn, watchSession } from "./session.js";
import { remembered } from "./storage.js";
import { button, complain, empty, note, options, setColours } from "./widgets.js";
import { capital, setKinds } from "./words.js";

const PAGES = { "": now, review, history, people, sensors, settings, setup, walk, episode };
const TABS = [
  ["", "home"],
  ["review", "review"],
  ["history", "history"],
  ["people", "people"],
  ["sensors", "signal"],
  ["settings", "settings"],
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
    for (const one of [...names, "open", "tick", "setups"])
      events.addEventListener(one, run, { signal });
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
  const waiting = status.episodes_to_review;
  const tab = ([name, glyph]) =>
    h(
      "a",
      { href: `#/${name}`, "data-key": `tab-${name}`, "aria-current": name === current && "page" },
      icon(glyph),
      h("span", PAGES[name].title),
      name === "review" &&
        waiting > 0 &&
        h("span.count", waiting > 99 ? "99+" : waiting),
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
      note("bad", h("strong", "Walks are not being recognised. "), capital(status.problem)),
    connected &&
      status.parts.mqtt &&
      note("warn", h("strong", "Home Assistant is not being updated. "), status.parts.mqtt),
  );
  const onchange = ({ target }) =>
    location.assign(`./?${new URLSearchParams({ home: target.value })}`);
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
    !throughIngress &&
      button("", () => signOut().catch(complain), {
        look: "quiet",
        glyph: "leave",
        name: "Sign out",
      }),
  );
}

/** Switching back to the system's own theme follows the system again. */
function switchTheme() {
  const other = matchMedia("(prefers-color-scheme: dark)").matches ? "light" : "dark";
  remembered.set("theme", remembered.get("theme") === other ? "" : other);
  document.documentElement.dataset.theme = remembered.get("theme");
}

async function loadPeople() {
  const { people } = await get("/people");
  setColours(people.map((person) => person.id));
  return people;
}

/** Load what every page needs, however long it takes. Gives the people. */
async function load() {
  for (;;) {
    try {
      const [people, { kinds }] = await Promise.all([loadPeople(), get("/kinds"), loadStatus()]);
      setKinds(kinds);
      return people;
    } catch (error) {
      if (error.status === 401) {
        await signedIn();
        continue;
      }
      const again = h("a", { href: "./" }, "Start again");
      fill(main, empty("warning", "The dashboard cannot be loaded", error.message, again));
      await sleep(3000);
    }
  }
}

async function start() {
  document.documentElement.dataset.theme = remembered.get("theme");
  watchSession();
  const nobodyYet = (await load()).length === 0;
  const firstRun = nobodyYet && !location.hash && setup.firstRunLink();
  if (firstRun) window.history.replaceState(null, "", firstRun);
  const refresh = coalesced(() => loadStatus().catch(() => {}), 1500);
  for (const name of ["open", "tick", "history", "alert", "people", "sensors", "settings"])
    events.addEventListener(name, refresh);
  events.addEventListener("people", () =>
    loadPeople().then(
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
