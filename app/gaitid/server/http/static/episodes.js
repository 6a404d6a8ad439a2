// Episodes as rows, with the buttons that correct them. The page calls one "walks in a row".

import { askWho, confirm, dismiss, reject, undo } from "./corrections.js";
import { h } from "./dom.js";
import { setupOf } from "./findings.js";
import { avatar, badge, button, complain } from "./widgets.js";
import { capital, clock, count, dateTime, duration, joined, sensorName } from "./words.js";

const ACTIVITIES = { stairs: "Stairs", running: "Running" };

export function whose({ walker, probably, outcome, ruled_out: ruledOut }) {
  if (walker) return probably ? `Probably ${walker.name}` : walker.name;
  if (ruledOut.length && outcome !== "unknown") return `Not ${ruledOut[0].name}`;
  return outcome === "unknown" ? "Unknown walker" : "Not sure who";
}

export const face = ({ walker, outcome }) => avatar(walker?.name, walker?.id, outcome);

/** The rooms that it led to, or else its sensors. */
export function route({ source, rooms, sensors, owner }) {
  if (source) return source.split(/[\\/]/).pop();
  const owned = (id) => sensorName(id, (sensors.length === 1 && owner?.name) || setupOf(id)?.owner);
  if (rooms.join() === "outside") return "Went out";
  const named = rooms.map(capital);
  const shown = named.length > 3 ? [named[0], "…", named.at(-1)] : named;
  return shown.join(" → ") || sensors.map(owned).join(", ");
}

export const extent = ({ walks, walking_s: seconds }) =>
  walks > 1 ? `${count(walks, "walk").replace(" ", "\u00a0")}, ${duration(seconds)}` : duration(seconds);

export const episodeBadges = (episode) => [
  episode.alerted_at && !episode.walker && badge("Alert", "bad"),
  ACTIVITIES[episode.activities[0]] && badge(ACTIVITIES[episode.activities[0]]),
  episode.sensors.length > 1 && badge(`${episode.sensors.length} sensors`),
  episode.replay && badge("Replay", "info"),
  episode.confirmed && badge("Confirmed", "good"),
  episode.dismissed && badge("Dismissed"),
];

/** An episode of one walk has nothing to show but that walk. */
export const episodeLink = ({ id, walks, walk_id: walkId }) =>
  walks > 1 ? `#/episode/${encodeURIComponent(id)}` : `#/walk/${encodeURIComponent(walkId)}`;

/** A list item that links to an episode. `time` words a Unix time, and `at` names which. */
export function episodeRow(episode, { time = clock, at = "began_at", actions, list = "" } = {}) {
  const link = h(
    "a.walk",
    { href: episodeLink(episode), "data-key": list + episode.id },
    face(episode),
    h(
      "span.text",
      h("span.line", h("strong", whose(episode)), episodeBadges(episode)),
      h("small", joined(route(episode), extent(episode))),
    ),
    h("time", { title: dateTime(episode[at]) }, time(episode[at])),
  );
  return h("li", link, actions && h("div.actions.snug", actions));
}

/** What a correction of these episodes is sent to. */
export const targets = (...episodes) =>
  episodes.map(({ id, walks }) => ({ path: `/episodes/${encodeURIComponent(id)}`, walks }));

// A key names all that its button acts on, so that the button is replaced when that changes.
export const keyOf = (action, episodes) =>
  [action, ...episodes.flatMap(({ id, walks }) => [id, walks])].join();

/** The likeliest answers first, for an episode that waits in Review. */
export function answers(episode) {
  const open = (person) => !episode.ruled_out.some(({ id }) => id === person?.id) && person;
  const likely = episode.walker || open(episode.owner) || open(episode.nearest);
  const its = targets(episode);
  const act = (label, action, look) =>
    button(label, () => action().catch(complain), { look, key: keyOf(label, [episode]) });
  return [
    likely && act(`It was ${likely.name}`, () => confirm(its, likely.id)),
    likely && episode.outcome !== "unknown" && act(`Not ${likely.name}`, () => reject(its, likely)),
    act(likely ? "Other…" : "This was…", () => askWho(its)),
    act("Dismiss", () => dismiss(its), "quiet"),
  ];
}

export const undoButton = (episode, personId) =>
  button("Undo", () => undo(targets(episode), personId).catch(complain), {
    look: "quiet",
    glyph: "undo",
    key: keyOf(`undo-${personId}`, [episode]),
  });
