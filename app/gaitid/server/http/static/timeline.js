// A day at a glance: a lane for each resident with their rooms and absences, and one for visitors.

import { shared } from "./api.js";
import { h } from "./dom.js";
import { episodeLink, extent, whose } from "./episodes.js";
import { avatar } from "./widgets.js";
import { capital, clock, count } from "./words.js";

const ROOM_HUES = [212, 38, 292, 92, 350, 250, 12, 186];
const HOURS = [0, 6, 12, 18];
const SHORTEST_ABSENCE_S = 300;

export function timeline({ since, until, lanes, episodes }) {
  const share = (at) => (100 * (Math.min(Math.max(at, since), until) - since)) / (until - since);
  const span = (start, end) => ({
    left: `${share(start).toFixed(2)}%`,
    width: `${(share(end) - share(start)).toFixed(2)}%`,
  });
  // A room keeps its colour from day to day, so the configured ones come first.
  const visited = new Set(lanes.flatMap(({ stays }) => stays.map((stay) => stay.room)));
  const configured = shared.setups.flatMap((one) => [one.room, one.forward_to, one.backward_to]);
  const rooms = [...new Set([...configured, ...visited])].filter((r) => r && r !== "outside");
  const hue = (room) => room && { "--hue": ROOM_HUES[rooms.indexOf(room) % ROOM_HUES.length] };

  const bar = ({ start, end, state, room, sure }) =>
    h(`span.stay.${room ? "room" : state}${sure ? "" : ".faint"}`, {
      style: { ...span(start, end), ...hue(room) },
      title: `${placeOf(state, room)}${sure ? "" : "?"} ${clock(start)}–${clock(end)}`,
    });
  // The list below links to the same episodes, for a keyboard or a finger.
  const mark = (episode) =>
    h(`a.spell.${episode.walker ? "named" : "stranger"}`, {
      href: episodeLink(episode),
      tabindex: -1,
      style: span(episode.began_at, episode.seen_at),
      title: `${whose(episode)}, ${clock(episode.began_at)}: ${extent(episode)}`,
    });
  const lane = (kind, face, name, caption, ...content) =>
    h(
      `li.lane.${kind}`,
      h("div.line", face, h("strong", name), h("small", caption)),
      h("div.strip", { "aria-hidden": "true" }, content),
    );

  const live = episodes.filter((one) => !one.replay || shared.status.replays_count);
  const residents = new Set(lanes.map((one) => one.person_id));
  const visits = live.filter(({ walker, outcome }) =>
    walker ? !residents.has(walker.id) : outcome === "unknown",
  );
  const states = new Set(lanes.flatMap(({ stays }) => stays.map((s) => !s.room && s.state)));
  const key = (look, label, style) => h("span", h(`span.swatch.${look}`, { style }), label);
  return h(
    "div.timeline",
    h(
      "ul",
      lanes.map(({ person_id: id, person, stays }) =>
        lane(
          "own",
          avatar(person, id),
          person,
          absences(stays, since, until),
          stays.map(bar),
          live.filter((one) => one.walker?.id === id).map(mark),
        ),
      ),
      lane("visitors", avatar(null, null, "unknown"), "Visitors", whoCame(visits), visits.map(mark)),
    ),
    h(
      "div.hours",
      { "aria-hidden": "true" },
      HOURS.map((hour) => {
        const at = new Date(since * 1000).setHours(hour) / 1000;
        return h("small", { style: { left: `${share(at).toFixed(2)}%` } }, clock(at));
      }),
    ),
    h(
      "div.keys",
      rooms.filter((room) => visited.has(room)).map((r) => key("stay.room", capital(r), hue(r))),
      ["home", "away"].map((state) => states.has(state) && key(`stay.${state}`, placeOf(state))),
      live.some((one) => one.walker) && key("spell.named", "Walking"),
      lanes.some(({ stays }) => stays.some((stay) => !stay.sure)) && h("span", "Paler: not sure"),
    ),
  );
}

const placeOf = (state, room) => (room ? capital(room) : state === "home" ? "At home" : "Away");

function absences(stays, since, until) {
  const away = [];
  for (const { start, end } of stays.filter((stay) => stay.state === "away")) {
    if (away.at(-1)?.end === start) away.at(-1).end = end;
    else away.push({ start, end });
  }
  const [last, long] = [stays.at(-1), away.filter((a) => a.end - a.start >= SHORTEST_ABSENCE_S)];
  if (!last) return "Not seen";
  if (!long.length) return last.state === "away" ? `Left at ${clock(away.at(-1).start)}` : "";
  if (long.length > 2) return `Away ${long.length} times`;
  const words = ({ start, end }) => {
    const goesOn = end >= Math.min(until, Date.now() / 1000 - 60);
    if (start <= since) return goesOn ? "all day" : `until ${clock(end)}`;
    return goesOn ? `from ${clock(start)}` : `${clock(start)}–${clock(end)}`;
  };
  return `Away ${long.map(words).join(", ")}`;
}

function whoCame(visits) {
  const guests = new Set(visits.flatMap(({ walker }) => walker?.name ?? []));
  const unknown = visits.filter(({ walker }) => !walker).length;
  const all = [...guests, ...(unknown ? [count(unknown, "unknown walker")] : [])];
  return all.join(", ") || "None";
}
