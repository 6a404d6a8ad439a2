// Who is home and where, and the latest walks.

import { events, get, send } from "../api.js";
import { curves, footprints } from "../charts.js";
import { fill, h, icon } from "../dom.js";
import { enrol } from "../enrolling.js";
import { episodeLink, episodeRow } from "../episodes.js";
import { setupOf } from "../findings.js";
import { avatar, badge, button, card, complain, empty, heading, note, walkRow } from "../widgets.js";
import { KIND_SPECS, ago, capital, count, listOf, sensorName, when, who } from "../words.js";
import { healthBadge } from "./sensors.js";

export const title = "Now";

const RECENT = 6;
const ALERTS = 3;
const WALKING_MS = 60000;
const DAY_S = 86400;

export function open({ root, signal, live }) {
  const walking = new Map();
  const onDecision = ({ detail: walk }) => {
    if (walk.final) walking.delete(walk.walk_id);
    else walking.set(walk.walk_id, { ...walk, heardAt: Date.now() });
  };
  events.addEventListener("decision", onDecision, { signal });

  let latest = null;
  const loadLatest = async (walk) => {
    const key = JSON.stringify(walk);
    if (key !== latest?.key)
      latest = walk && {
        key,
        ...(await get(`/walks/${encodeURIComponent(walk.walk_id)}`).catch(() => null)),
      };
  };

  const draw = async () => {
    const since = Math.floor(Date.now() / 1000) - DAY_S;
    const [{ presence }, { sensors }, recent, { episodes }, alerts] = await Promise.all([
      get("/presence"),
      get("/sensors"),
      get("/decisions", { limit: RECENT }),
      loadEpisodes(since),
      openAlerts(since),
    ]);
    await loadLatest(recent.decisions.find((walk) => walk.has_strides));
    const ended = new Set(recent.decisions.map((walk) => walk.walk_id));
    for (const [id, walk] of walking) {
      if (ended.has(id) || Date.now() - walk.heardAt > WALKING_MS) walking.delete(id);
    }
    const going = [...walking.values()].reverse();
    const onFoot = new Set(going.filter((walk) => !walk.replay).map((walk) => walk.walker_id));
    fill(
      root,
      heading("Now", summary(presence)),
      h(
        "div.stack",
        alerts.map(alertNote),
        namelessNote(sensors.filter((one) => one.warning)),
        warnings(sensors.filter((one) => !wentAlong(one, presence))),
      ),
      presence.length
        ? h(
            "ul.residents",
            presence.map((one) => resident(one, onFoot.has(one.person_id))),
          )
        : nobody(sensors),
      h(
        "div.columns",
        recentCard(going, episodes),
        h("div.stack", latest?.evidence && latestCard(latest), sensorsCard(sensors)),
      ),
    );
  };
  live(draw, "decision", "presence", "people", "sensors", "history", "alert");
}

/** The last day's episodes are far quicker to find than the last few of all time. */
async function loadEpisodes(since) {
  const found = await get("/episodes", { limit: RECENT, since });
  return found.episodes.length === RECENT ? found : get("/episodes", { limit: RECENT });
}

/** The latest alerts, with their episodes, until somebody names or dismisses those. */
async function openAlerts(since) {
  const { alerts } = await get("/alerts", { since, limit: ALERTS });
  const withEpisode = async (alert) => ({
    alert,
    ...(await get(`/episodes/${encodeURIComponent(alert.walk_id)}`).catch(() => null)),
  });
  const found = await Promise.all(alerts.map(withEpisode));
  return found.filter(({ episode }) => episode && !episode.walker && !episode.dismissed);
}

function alertNote({ alert: { id, kind, sensor, owner, room, seen_at: at }, episode }) {
  const place = room === "outside" ? "went out" : room && `was in the ${room.toLowerCase()}`;
  const what = KIND_SPECS[kind].worn
    ? `walked with ${sensorName(sensor, owner)}`
    : (place ?? `passed ${sensor}`);
  return note(
    "bad",
    h("strong", `Somebody unknown ${what}`),
    ` (${when(at)}). `,
    h("a", { href: episodeLink(episode), "data-key": id }, "Who was it?"),
  );
}

function namelessNote(sensors) {
  const names = listOf(sensors.map((sensor) => sensor.id));
  return (
    sensors.length > 0 &&
    note(
      "bad",
      h("strong", `${names} can name nobody. `),
      "People were enrolled with sensors worn or laid elsewhere. ",
      h("a", { href: "#/sensors", "data-key": "nameless" }, "Put this right"),
    )
  );
}

function summary(presence) {
  const home = presence.filter((one) => one.state === "home").length;
  const unsure = presence.filter((one) => one.doubt).length;
  if (presence.every((one) => !one.since)) return "Nobody has been seen live yet.";
  const all = count(presence.length, "resident");
  const known = home ? `${home} of ${all} at home.` : "Nobody is known to be home.";
  return unsure ? `${known} Unsure about ${unsure}.` : known;
}

/** A wearable is rightly silent while its owner is away. */
function wentAlong(sensor, presence) {
  const owner = setupOf(sensor.id)?.owner;
  return presence.some((one) => one.person === owner && one.state === "away");
}

function warnings(sensors) {
  const link = (key) => h("a", { href: "#/sensors", "data-key": `warning-${key}` }, "See sensors");
  const silent = sensors.filter(
    ({ status, configured }) => status === "silent" || (status === "stopped" && configured),
  );
  const [only] = silent.length === 1 ? silent : [];
  const names = listOf(silent.map((sensor) => sensor.id));
  const last = only?.last_seen
    ? `It was last heard ${ago(only.last_seen)}. `
    : "Nothing has come from it yet. ";
  return [
    sensors
      .filter((sensor) => sensor.status === "problem")
      .map(({ id, problems }) => note("warn", h("strong", `${id}: `), problems[0], " ", link(id))),
    silent.length > 0 &&
      note("warn", h("strong", `${names} ${only ? "is" : "are"} silent. `), only && last, link("")),
  ];
}

function resident(one, isWalking) {
  const place = {
    home: one.room ? capital(one.room) : "At home",
    away: "Away",
    unknown: one.doubt ? "Not sure" : "Not seen yet",
  }[one.state];
  const known = one.state !== "unknown";
  const seen = one.last_seen ? `Last seen ${ago(one.last_seen)}` : "Waiting for a walk";
  const history = { href: `#/history?person=${one.person_id}`, "data-key": one.person_id };
  return h(
    `li.card.resident.${one.state}`,
    h(
      "a.line",
      history,
      avatar(one.person, one.person_id),
      h("strong", one.person),
      isWalking && one.state === "home" && badge("Walking", "good"),
    ),
    h("span.place", known && one.doubt ? `${place}?` : place),
    one.doubt && h("small.resident-doubt", icon("info"), h("span", one.doubt)),
    h("small", one.by_hand ? "Set by hand" : seen),
    h(
      "div.resident-set",
      { role: "group", "aria-label": "Set by hand" },
      ["home", "away"].map((wanted) => setByHand(one, wanted)),
    ),
  );
}

const setByHand = (one, state) =>
  h(
    "button",
    {
      type: "button",
      onclick: () => send("PUT", `/presence/${one.person_id}`, { state }).catch(complain),
      "data-key": `${one.person_id}-${state}`,
      "aria-label": `${one.person} is ${state}`,
      "aria-pressed": String(one.state === state && !one.doubt),
    },
    capital(state),
  );

const nobody = (sensors) =>
  h(
    "section.card",
    empty(
      "people",
      "Teach gaitid who lives here",
      "About a minute of walking is enough to enrol a person. Until then, every walk is unknown.",
      h(
        "div.actions",
        !sensors.length && h("a.button.primary", { href: "#/setup" }, "Set up a phone"),
        button("Enrol a person", () => enrol(), {
          look: sensors.length ? "primary" : "plain",
          glyph: "plus",
          key: "enrol",
        }),
      ),
    ),
  );

const more = (href, text) => h("a", { href, "data-key": href }, text);

const recentCard = (going, episodes) =>
  card(
    "Recent walks",
    more("#/history", "History"),
    going.length + episodes.length
      ? h(
          "ul.rows",
          going.map((walk) => walkRow(walk)),
          episodes.map((one) => episodeRow(one, { time: ago, at: "seen_at" })),
        )
      : h(
          "p.quiet",
          "No walks yet. Each one appears here as it happens. To try it without a sensor, replay a recording from History.",
        ),
  );

function latestCard({ decision: walk, evidence: { picture, over } }) {
  const drawn =
    picture.type === "footprints"
      ? footprints(picture)
      : curves({ panels: picture.panels.slice(0, 1) }, over);
  return card(
    `Latest walk: ${who(walk)}`,
    more(`#/walk/${encodeURIComponent(walk.walk_id)}`, "Details"),
    h("div.stack.latest", drawn),
  );
}

function carriedBy({ carrier }) {
  if (carrier?.person) return `${carrier.probably ? "probably with" : "with"} ${carrier.person}`;
  return carrier?.outcome === "unknown" && "with somebody unknown";
}

const sensorsCard = (sensors) =>
  card(
    "Sensors",
    more("#/sensors", "Live signal"),
    sensors.length
      ? h(
          "ul.facts",
          sensors.map((one) =>
            h("li", h("span", one.id, " ", h("small", carriedBy(one))), healthBadge(one)),
          ),
        )
      : h("p.quiet", "No sensor has been heard yet."),
  );
