// Who is home and where, and the latest walks.

import { events, get, send } from "../api.js";
import { curves, footprints } from "../charts.js";
import { fill, h, icon } from "../dom.js";
import { enrol } from "../enrolling.js";
import { setupOf } from "../findings.js";
import { avatar, badge, button, card, complain, empty, heading, note, walkRow } from "../widgets.js";
import { ago, capital, count, who } from "../words.js";
import { healthBadge } from "./sensors.js";

export const title = "Now";

const RECENT = 7;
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
    const [{ presence }, { sensors }, recent, unknown] = await Promise.all([
      get("/presence"),
      get("/sensors"),
      get("/decisions", { limit: RECENT }),
      get("/decisions", { outcome: "unknown", since, limit: 30 }),
    ]);
    await loadLatest(recent.decisions.find((walk) => walk.has_strides));
    const ended = new Set(recent.decisions.map((walk) => walk.walk_id));
    for (const [id, walk] of walking) {
      if (ended.has(id) || Date.now() - walk.heardAt > WALKING_MS) walking.delete(id);
    }
    const going = [...walking.values()].reverse();
    const onFoot = new Set(going.filter((walk) => !walk.replay).map((walk) => walk.walker_id));
    const strangers = unknown.decisions.filter((walk) => !walk.walker && !walk.dismissed);
    fill(
      root,
      heading("Now", summary(presence)),
      h("div.stack", sensors.filter((one) => !wentAlong(one, presence)).map(warning)),
      presence.length
        ? h(
            "ul.residents",
            presence.map((one) => resident(one, onFoot.has(one.person_id))),
          )
        : nobody(sensors),
      h(
        "div.columns",
        recentCard([...going, ...recent.decisions].slice(0, RECENT)),
        h(
          "div.stack",
          latest?.evidence && latestCard(latest),
          strangersCard(strangers),
          sensorsCard(sensors),
        ),
      ),
    );
  };
  live(draw, "decision", "presence", "people", "sensors", "history");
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

function warning(sensor) {
  const link = h("a", { href: "#/sensors", "data-key": `warning-${sensor.id}` }, "See sensors");
  if (sensor.status === "problem")
    return note("warn", h("strong", `${sensor.id}: `), sensor.problems[0], " ", link);
  if (sensor.status !== "silent" && !(sensor.status === "stopped" && sensor.configured))
    return null;
  const last = sensor.last_seen
    ? `It was last heard ${ago(sensor.last_seen)}. `
    : "Nothing has come from it. ";
  return note("warn", h("strong", `${sensor.id} is silent. `), last, link);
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

const recentCard = (walks) =>
  card(
    "Recent walks",
    more("#/history", "History"),
    walks.length
      ? h(
          "ul.rows",
          walks.map((walk) => walkRow(walk)),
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
    more(`#/walk/${encodeURIComponent(walk.walk_id)}`, "Scores"),
    h("div.stack.latest", drawn),
  );
}

const strangersCard = (walks) =>
  card(
    "Unknown walkers",
    more("#/review", "Review"),
    walks.length
      ? h(
          "ul.rows",
          walks.slice(0, 2).map((walk) => walkRow(walk, { list: "unknown" })),
        )
      : h("p.quiet", "None in the last 24 hours."),
  );

const sensorsCard = (sensors) =>
  card(
    "Sensors",
    more("#/sensors", "Live signal"),
    sensors.length
      ? h(
          "ul.facts",
          sensors.slice(0, 6).map((sensor) => h("li", h("span", sensor.id), healthBadge(sensor))),
        )
      : h("p.quiet", "No sensor has been heard yet."),
  );
