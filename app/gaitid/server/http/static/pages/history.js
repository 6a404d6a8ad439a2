// Past walks: filters, export, and replays.

import { get, send, shared, url } from "../api.js";
import { fileFields, form, openDialog } from "../dialogs.js";
import { fill, h, icon } from "../dom.js";
import { recordedWith } from "../enrolling.js";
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
  walkRow,
} from "../widgets.js";
import { clock, count, day } from "../words.js";

export const title = "History";

const PAGE = 50;
const MAX_PAGE = 1000;
const OUTCOMES = [
  ["", "Any outcome"],
  ["identified", "Identified"],
  ["unknown", "Unknown"],
  ["uncertain", "Uncertain"],
];

export function open({ root, query, live }) {
  const chosen = Object.fromEntries(
    ["person", "sensor", "outcome", "since", "until"].map((key) => [key, query.get(key) ?? ""]),
  );
  const [head, list] = [h("div"), h("div.stack")];
  const select = (name, pairs = []) => h("select", { name }, options(pairs, chosen[name]));
  const time = (name) => h("input", { type: "datetime-local", name, value: chosen[name] });
  const [person, sensor] = [select("person"), select("sensor")];
  const heard = new Set([chosen.sensor].filter(Boolean));
  let wanted = PAGE;

  const onchange = ({ target }) => {
    chosen[target.name] = target.value;
    wanted = PAGE;
    const search = new URLSearchParams(Object.entries(chosen).filter(([, value]) => value));
    window.history.replaceState(null, "", `#/history?${search}`);
    redraw();
  };
  const filters = h(
    "div.filters",
    { role: "search", onchange },
    field("Person", person),
    field("Sensor", sensor),
    field("Outcome", select("outcome", OUTCOMES)),
    field("From", time("since")),
    field("Until", time("until")),
  );
  root.append(head, filters, list);

  const draw = async () => {
    const [{ people }, { sensors }] = await Promise.all([get("/people"), get("/sensors")]);
    if (!people.some((one) => one.id === chosen.person)) chosen.person = "";
    const filter = { ...chosen, since: unix(chosen.since), until: unix(chosen.until) };
    const { walks, next } = await load(filter, wanted);
    const walkedOn = walks.filter((walk) => !walk.replay).map((walk) => walk.sensor);
    for (const id of [...sensors.map((one) => one.id), ...walkedOn]) heard.add(id);
    offer(person, [["", "Everybody"], ...people.map((one) => [one.id, one.name])], chosen.person);
    offer(sensor, [["", "All sensors"], ...[...heard].map((id) => [id, id])], chosen.sensor);
    const showMore = () => (wanted += PAGE) && redraw();
    fill(
      head,
      heading(
        "History",
        `Walks are kept for ${count(shared.status.retention.history_days, "day")}.`,
        button("Replay a recording", askReplay, { glyph: "upload", key: "replay" }),
        h(
          "a.button",
          { href: url("/decisions.csv", filter), download: true, "data-key": "csv" },
          icon("download"),
          "Export CSV",
        ),
      ),
    );
    fill(
      list,
      [...Map.groupBy(walks, (walk) => day(walk.seen_at))].map(([name, its]) =>
        card(
          name,
          null,
          h(
            "ul.rows",
            its.map((walk) => walkRow(walk, { time: clock })),
          ),
        ),
      ),
      !walks.length && nothing(Object.values(chosen).some(Boolean)),
      next && button("Show more", showMore, { key: "more" }),
    );
  };
  const redraw = live(draw, "decision", "history", "people");
}

const unix = (local) => new Date(local).getTime() / 1000 || "";

function offer(select, pairs, value) {
  fill(select, options(pairs));
  select.value = value;
}

async function load(filter, wanted) {
  const walks = [];
  let next;
  do {
    const limit = Math.min(wanted - walks.length, MAX_PAGE);
    const page = await get("/decisions", { ...filter, limit, cursor: next });
    walks.push(...page.decisions);
    next = page.next;
  } while (next && walks.length < wanted);
  return { walks, next };
}

const nothing = (filtered) =>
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
          "No walks yet",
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
