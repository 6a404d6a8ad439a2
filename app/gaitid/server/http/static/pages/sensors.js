// Each sensor's health and live signal.

import { get, sleep } from "../api.js";
import { lines, liveFloor } from "../charts.js";
import { fill, h } from "../dom.js";
import { faultNotes, faults, setupOf } from "../findings.js";
import { addButton, sensorActions } from "../sensor_dialogs.js";
import { badge, empty, heading, note } from "../widgets.js";
import { KIND_SPECS, aboutSensor, ago, count, isSending } from "../words.js";

export const title = "Sensors";

const HEALTH = {
  ok: ["Healthy", "good"],
  problem: ["Needs attention", "warn"],
  silent: ["Silent", "bad"],
  stopped: ["Stopped", "plain"],
  waiting: ["Waiting", "plain"],
};
const REDRAW_MS = 200;
const HEALTH_EVERY = 10;

/** A sensor that sends well is still not healthy while it is set up so that it can name nobody. */
export function healthBadge({ id, status, warning }) {
  const faulty = status === "ok" && (warning || faults(setupOf(id)).length > 0);
  return badge(...HEALTH[faulty ? "problem" : status]);
}

export function open({ root, signal, live }) {
  const head = h("div.stack");
  const list = h("div.sensors");
  const views = new Map();
  root.append(head, list);

  const draw = async () => {
    const { sensors } = await get("/sensors");
    const subtitle = sensors.length
      ? `${sensors.filter(isSending).length} of ${count(sensors.length, "sensor")} sending.`
      : "";
    fill(
      head,
      heading("Sensors", subtitle, sensors.length > 0 && addButton("primary")),
      !sensors.length && none(),
    );
    for (const [id, view] of views) {
      if (sensors.some((sensor) => sensor.id === id)) continue;
      view.card.remove();
      views.delete(id);
    }
    for (const sensor of sensors) {
      if (!views.has(sensor.id)) views.set(sensor.id, addView(list));
      describe(Object.assign(views.get(sensor.id), { sensor }));
    }
  };
  const redraw = live(draw, "sensors");

  (async () => {
    for (let round = 1; !signal.aborted; round++) {
      const shown = [...views.values()].filter(
        (view) => isSending(view.sensor) && onScreen(view.card),
      );
      await Promise.all([sleep(REDRAW_MS), ...shown.map(drawSignal)]);
      if (round % HEALTH_EVERY === 0 && !document.hidden) redraw();
    }
  })();
}

function addView(list) {
  const [about, picture, facts] = [h("header"), h("div.signal"), h("div.stack")];
  return {
    about,
    picture,
    facts,
    card: list.appendChild(h("section.card.sensor", about, picture, facts)),
  };
}

function onScreen(element) {
  const box = element.getBoundingClientRect();
  return !document.hidden && box.bottom > 0 && box.top < innerHeight;
}

function describe({ sensor, about, picture, facts }) {
  const setup = setupOf(sensor.id);
  fill(
    about,
    h("div", h("h2", sensor.id), h("small", aboutSensor(setup ?? sensor))),
    healthBadge(sensor),
  );
  if (!isSending(sensor)) {
    const advice =
      setup?.device === "phone"
        ? "No signal. Is the app recording, and the phone on this network?"
        : "No signal. Is it switched on and connected?";
    fill(picture, h("p.quiet", sensor.status === "waiting" ? "Waiting for a signal." : advice));
  }
  const told = faults(setup).map((finding) => finding.message);
  const fact = (term, value) => h("div", h("dt", term), h("dd", value));
  const rate = isSending(sensor) && sensor.rate_hz && `${Math.round(sensor.rate_hz)} a second`;
  fill(
    facts,
    faultNotes(setup),
    sensor.warning && !told.length && note("bad", sensor.warning),
    sensor.problems.map((problem) => !told.includes(problem) && note("warn", problem)),
    h(
      "dl.stats",
      KIND_SPECS[sensor.kind].regular && fact("Readings", rate || "–"),
      fact("Last heard", sensor.last_seen ? ago(sensor.last_seen) : "never"),
    ),
    sensorActions(sensor),
  );
}

async function drawSignal(view) {
  const signal = await get(`/sensors/${view.sensor.id}/signal`).catch(() => null);
  if (!signal || !isSending(view.sensor)) return;
  const draw = { lines, floor: liveFloor }[signal.type];
  fill(
    view.picture,
    draw ? draw(signal) : h("p.quiet", "Connected, with nothing to show in the last few seconds."),
  );
}

const none = () =>
  h(
    "section.card",
    empty(
      "signal",
      "No sensors yet",
      "A phone in a pocket is enough to start.",
      addButton("primary"),
    ),
  );
