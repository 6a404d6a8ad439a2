// The past: a day's timeline and its episodes, filters, export, and replays.

import { get, send, shared, url } from "../api.js";
import { fileFields, form, openDialog } from "../dialogs.js";
import { fill, h, icon } from "../dom.js";
import { recordedWith } from "../enrolling.js";
import { episodeRow } from "../episodes.js";
import { timeline } from "../timeline.js";
import {
  button,
  card,
  complain,
  empty,
  field,
  heading,
  note,
  options,
  toast,
} from "../widgets.js";
import { count, day } from "../words.js";

export const title = "History";

const PAGE = 20;
const MAX_PAGE = 500;
const OUTCOMES = [
  ["", "Any"],
  ["identified", "Named"],
  ["unknown", "Unknown"],
  ["uncertain", "Not sure"],
];

/** Without a filter it shows one day. With one, it lists what matches on any day. */
export function open({ root, query, live }) {
  const chosen = Object.fromEntries(
    ["person", "sensor", "outcome", "since", "until"].map((key) => [key, query.get(key) ?? ""]),
  );
  const isFiltered = () => Object.values(chosen).some(Boolean);
  const [head, glance, list] = [h("div"), h("div.stack"), h("div.stack")];
  const select = (name, pairs = []) => h("select", { name }, options(pairs, chosen[name]));
  const time = (name) => h("input", { type: "datetime-local", name, value: chosen[name] });
  const [person, sensor] = [select("person"), select("sensor")];
  const heard = new Set([chosen.sensor].filter(Boolean));
  let wanted = PAGE;
  let date = midnight(query.get("day")) ? query.get("day") : "";

  const changed = () => {
    wanted = PAGE;
    const given = Object.entries({ day: date, ...chosen }).filter(([, value]) => value);
    window.history.replaceState(null, "", `#/history?${new URLSearchParams(given)}`);
    redraw();
  };
  const onchange = ({ target }) => {
    chosen[target.name] = target.value;
    changed();
  };
  const goTo = (text) => {
    date = midnight(text) && text < dateText(new Date()) ? text : "";
    changed();
  };
  const filters = h(
    "details.filtering",
    { open: isFiltered() },
    h("summary", "Search all days"),
    h(
      "div.filters",
      { role: "search", onchange },
      field("Person", person),
      field("Sensor", sensor),
      field("Outcome", select("outcome", OUTCOMES)),
      field("From", time("since")),
      field("Until", time("until")),
    ),
  );
  root.append(head, glance, filters, list);

  const draw = async () => {
    const shown = date || dateText(new Date());
    const [{ people }, { sensors }, whole] = await Promise.all([
      get("/people"),
      get("/sensors"),
      get("/timeline", { since: midnight(shown) / 1000, until: midnight(shown, 1) / 1000 }),
    ]);
    if (!people.some((one) => one.id === chosen.person)) chosen.person = "";
    const filter = { ...chosen, since: unix(chosen.since), until: unix(chosen.until) };
    const { episodes, next } = isFiltered()
      ? await load(filter, wanted)
      : { episodes: whole.episodes.slice(0, wanted), next: whole.episodes.length > wanted };
    const walkedOn = episodes.filter((one) => !one.replay).flatMap((one) => one.sensors);
    for (const id of [...sensors.map((one) => one.id), ...walkedOn]) heard.add(id);
    offer(person, [["", "Everybody"], ...people.map((one) => [one.id, one.name])], chosen.person);
    offer(sensor, [["", "All sensors"], ...[...heard].map((id) => [id, id])], chosen.sensor);
    const showMore = () => (wanted += PAGE) && redraw();
    const kept = `Walks are kept for ${count(shared.status.retention.history_days, "day")}.`;
    const csv = { href: url("/decisions.csv", filter), download: true, "data-key": "csv" };
    const newestFirst = episodes.toSorted((one, two) => two.began_at - one.began_at);
    const byDay = Map.groupBy(newestFirst, (one) => (isFiltered() ? day(one.began_at) : "Walks"));
    fill(head, heading("History", kept));
    fill(glance, card(dayName(whole.since), dayPicker(shown, goTo), timeline(whole)));
    fill(
      list,
      [...byDay].map(([name, its]) =>
        card(
          name,
          null,
          h(
            "ul.rows",
            its.map((one) => episodeRow(one)),
          ),
        ),
      ),
      !episodes.length && nothing(isFiltered(), date),
      next && button("Show more", showMore, { key: "more" }),
      h(
        "div.actions",
        button("Replay a recording", askReplay, { glyph: "upload", key: "replay" }),
        h("a.button", csv, icon("download"), "Export CSV"),
      ),
    );
  };
  const redraw = live(draw, "decision", "history", "people", "presence", "alert");
}

/** The start of a day such as "2026-03-01" in the browser's zone, or null if that is no date. */
function midnight(text, daysLater = 0) {
  const start = new Date(`${text}T00:00`);
  return start.setDate(start.getDate() + daysLater) ? start : null;
}

const dateText = (date) =>
  new Date(date - date.getTimezoneOffset() * 60000).toISOString().slice(0, 10);

const dayName = (unixS) =>
  day(unixS) === "Today"
    ? "Today"
    : new Date(unixS * 1000).toLocaleDateString([], { weekday: "long" });

function dayPicker(shown, goTo) {
  const today = dateText(new Date());
  // A button that is redrawn alike stays in place, so it reads the day when it is pressed.
  const step = (name, key, days) => {
    const go = () => goTo(dateText(midnight(document.querySelector(".day input").value, days)));
    return button("", go, { look: "quiet", glyph: "back", name, key });
  };
  const later = step("The day after", "later", 1);
  later.disabled = shown >= today;
  return h(
    "div.day",
    step("The day before", "earlier", -1),
    h("input", {
      type: "date",
      value: shown,
      max: today,
      required: true,
      "aria-label": "Day",
      "data-key": "day",
      onchange: ({ target }) => target.value && goTo(target.value),
    }),
    later,
  );
}

const unix = (local) => new Date(local).getTime() / 1000 || "";

function offer(select, pairs, value) {
  fill(select, options(pairs));
  select.value = value;
}

async function load(filter, wanted) {
  const episodes = [];
  let next;
  do {
    const limit = Math.min(wanted - episodes.length, MAX_PAGE);
    const page = await get("/episodes", { ...filter, limit, cursor: next });
    episodes.push(...page.episodes);
    next = page.next;
  } while (next && episodes.length < wanted);
  return { episodes, next };
}

const nothing = (filtered, pastDay) =>
  h(
    "section.card",
    filtered
      ? empty(
          "history",
          "No walks match",
          "Try another person or sensor, or a longer time.",
          h("a.button", { href: "#/history" }, "Clear the filters"),
        )
      : empty(
          "history",
          pastDay ? "No walks that day" : "No walks yet today",
          "Every walk that a sensor sees is listed here. Replay a recording to see one now.",
        ),
  );

async function askReplay() {
  const found = await get("/sensors").catch(complain);
  if (!found) return;
  const dialog = openDialog("Replay a recording");
  const submit = async (data) => {
    const { streams, notes } = await send("POST", "/replays", data);
    if (notes.length) {
      const close = button("Close", () => dialog.close());
      return dialog.show(...notes.map((text) => note("warn", text)), h("div.actions", close));
    }
    dialog.close();
    toast(`Sent ${count(streams.length, "recording")}. The walks will appear here.`);
  };
  const effect = shared.status.replays_count
    ? "In this home, replays move people and trigger events as live walks do."
    : "Its walks are marked as replays. They move nobody and trigger nothing.";
  dialog.show(
    form(dialog, "Replay", submit, [h("p", effect), fileFields(), recordedWith(found.sensors)]),
  );
}
