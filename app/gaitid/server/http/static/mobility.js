// A person's walking: today, and the trends against their own usual range.

import { get, send, url } from "./api.js";
import { roundTicks } from "./charts.js";
import { confirmFirst } from "./dialogs.js";
import { h, icon, svg } from "./dom.js";
import { button, card, note, whileBusy } from "./widgets.js";
import { ago, count, joined } from "./words.js";

const DAY_MS = 86400e3;
const NOTICE_DAYS = 14;
const SPANS = { "4 weeks": 28, "3 months": 91, "1 year": 364 };
const WHOLE_DAY = 0.75; // The share of the usual sensor data below which a day's bar is faint.

const whole = (number) => Math.round(number).toLocaleString();
const TRENDS = [
  { what: "steps", field: "steps", title: "Steps a day", shown: whole, least: 10, bars: true },
  { what: "cadence", field: "cadence_spm", title: "Steps a minute", shown: whole, least: 20 },
  {
    what: "speed",
    field: "speed_mps",
    title: "Speed in metres a second",
    shown: (number) => number.toFixed(2),
    least: 0.3,
  },
];

let spanDays = SPANS["4 weeks"];

const dateOf = (day) =>
  new Date(day.date).toLocaleDateString([], { day: "numeric", month: "short", timeZone: "UTC" });

function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 60) return `${Math.round(seconds)} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** The cards that open a person's page. A guest has none. */
export async function mobilityCards(person, redraw) {
  if (person.guest) return null;
  const path = `/people/${person.id}/mobility`;
  // The home's day may differ from the browser's, so one more is asked for.
  const since = new Date(Date.now() - (spanDays + 1) * DAY_MS).toISOString().slice(0, 10);
  const { enabled, days, usual, notices } = await get(path, { since });
  const turn = (on) => send("PUT", path, { enabled: on }).then(redraw);
  if (!enabled) {
    const switchOn = whileBusy(() => turn(true));
    return card(
      "Walking",
      button("Switch on", switchOn, { key: "mobility-on" }),
      h("p.quiet", `${person.name}’s steps and pace are not kept.`),
    );
  }
  const recent = notices.filter((one) => one.noticed_at * 1000 > Date.now() - NOTICE_DAYS * DAY_MS);
  const switchOff = () =>
    confirmFirst(
      `Switch off ${person.name}’s walking figures?`,
      "This erases their steps, pace and notices for good, and no more are kept. " +
        "They are still recognised. Backups are not changed.",
      "Switch off and erase",
      () => turn(false),
      "danger",
    );
  return [
    recent.map((one) => note("warn", one.text)),
    todayCard(days),
    card(
      "Trends",
      spanChoice(redraw),
      h(
        "div.trends",
        trends(days.slice(-spanDays), usual),
        h("small", "These figures describe walking. They are no medical measurement or diagnosis."),
        h(
          "div.actions",
          h("a.button.plain", { href: url(`${path}.csv`), download: true }, icon("download"), "CSV"),
          button("Switch off…", switchOff, { look: "quiet", key: "mobility-off" }),
        ),
      ),
    ),
  ];
}

function todayCard(days) {
  const today = days.at(-1);
  const lastAt = days.findLast((day) => day.last_walk_at)?.last_walk_at;
  const last = lastAt && h("small", `Last walk ${ago(lastAt)}`);
  if (today.steps === null)
    return card("Today", last, h("p.quiet", "No sensor of theirs has sent anything today."));
  const figure = (label, value) => value && h("div", h("dt", label), h("dd", value));
  const { cadence_spm: cadence, speed_mps: speed, stride_length_m: length } = today;
  const remarks = [
    today.assumed_steps > 0 &&
      `${whole(today.assumed_steps)} of these steps were not recognised, and count as theirs because it was their sensor.`,
    today.unattributed_steps > 0 &&
      `${count(today.unattributed_steps, "more step")} on their sensors could not be given to anybody.`,
  ].filter(Boolean);
  return card(
    "Today",
    last,
    h(
      "dl.today",
      figure("Steps", whole(today.steps)),
      figure("Time walking", duration(today.walking_s)),
      figure("Walks", whole(today.bouts)),
      figure("Steps a minute", cadence && whole(cadence)),
      figure("Speed", speed && `${speed.toFixed(2)} m/s`),
      figure("Stride length", length && `${length.toFixed(2)} m`),
      figure("Unevenness", today.stride_time_cv && `${(100 * today.stride_time_cv).toFixed(1)}%`),
    ),
    remarks.length > 0 && h("p.today-remarks", h("small", remarks.join(" "))),
  );
}

const spanChoice = (redraw) =>
  h(
    "div.segments",
    { role: "group", "aria-label": "How far back" },
    Object.entries(SPANS).map(([label, days]) => {
      const onclick = () => {
        spanDays = days;
        redraw();
      };
      const pressed = String(days === spanDays);
      return h("button", { onclick, "aria-pressed": pressed, "data-key": label }, label);
    }),
  );

function trends(days, usual) {
  const known = TRENDS.filter(({ field }) => days.some((day) => day[field] !== null));
  if (!known.length) return h("p.quiet", "Nothing has been measured in this time.");
  const keys = [
    Object.keys(usual).length > 0 && ["usual", "Their usual range"],
    days.some((day) => day.unattributed_steps) && ["nobodys", "Given to nobody"],
    days.some(isPartial(days)) && ["partial", "Part of a day"],
    days.some((day) => day.steps === null) && ["gap", "No sensor data"],
  ];
  return [
    known.map((trend) => chart(trend, days, usual[trend.what])),
    h(
      "div.legend",
      keys.filter(Boolean).map(([look, text]) => h(`span.${look}`, text)),
    ),
    !Object.keys(usual).length && h("small", "Their usual range shows after about three weeks."),
  ];
}

/** Today is never whole, and neither is a day on which the sensors were mostly silent. */
function isPartial(days) {
  const covered = days.map((day) => day.covered_s).filter(Boolean);
  const usualS = covered.sort((a, b) => a - b)[covered.length >> 1] ?? 0;
  return (day) => day.steps !== null && (day === days.at(-1) || day.covered_s < WHOLE_DAY * usualS);
}

function chart({ field, title, shown, least, bars }, days, usual) {
  const values = days.map((day) => day[field]);
  const tops = bars ? [0, ...days.map((day) => day.steps + day.unattributed_steps)] : values;
  const ends = [...tops, ...(usual ? [usual.low, usual.high] : []), ...(bars ? [least] : [])];
  const levels = roundTicks(ends, least);
  const y = (value) => (100 * (levels[0] - value)) / (levels[0] - levels.at(-1));
  const box = (look, x, width, top, bottom) =>
    svg(`rect.${look}`, { x, width, y: top, height: bottom - top });
  const partial = isPartial(days);
  const mark = (day, at) => {
    const value = day[field];
    if (day.steps === null) return box("gap", at, 1, 0, 100);
    if (value === null) return null;
    const lost = bars && day.unattributed_steps;
    const label = joined(dateOf(day), shown(value), lost && `${whole(lost)} given to nobody`);
    const drawn = bars
      ? [
          box(partial(day) ? "partial" : "bar", at + 0.15, 0.7, Math.min(y(value), 99), 100),
          lost > 0 && box("nobodys", at + 0.15, 0.7, y(value + lost), y(value)),
        ]
      : svg("path.dot", { d: `M${at + 0.5} ${y(value)}h0` });
    return svg("g", svg("title", label), drawn);
  };
  const line = values.map((value, at) =>
    value === null ? "" : `${values[at - 1] == null ? "M" : "L"}${at + 0.5} ${y(value)}`,
  );
  const range = usual && `usually ${shown(usual.low)} to ${shown(usual.high)}`;
  const latest = days.findLast((day) => day[field] !== null);
  const label = joined(title, range, `${shown(latest[field])} on ${dateOf(latest)}`);
  const viewBox = `0 0 ${days.length} 100`;
  return h(
    `figure.trend${days.length > SPANS["4 weeks"] ? ".dense" : ""}`,
    h("figcaption", title, range && h("small", range)),
    h(
      "div.plot",
      h(
        "div.y",
        levels.map((level) => h("span", level.toLocaleString())),
      ),
      svg(
        "svg",
        { viewBox, preserveAspectRatio: "none", role: "img", "aria-label": label },
        usual && box("usual", 0, days.length, y(usual.high), y(usual.low)),
        svg("path.rule", { d: levels.map((level) => `M0 ${y(level)}H${days.length}`).join("") }),
        !bars && svg("path", { d: line.join("") }),
        days.map(mark),
      ),
      h("div.x", [days[0], days[days.length >> 1]].map(dateOf).concat("Today").map((text) => h("span", text))),
    ),
  );
}
