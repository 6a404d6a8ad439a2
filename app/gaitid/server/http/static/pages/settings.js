// Everything that a household can set. Each change takes effect at once.

import { get, loadStatus, shared, throughIngress } from "../api.js";
import { showBrokerForm } from "../broker.js";
import { form, openDialog } from "../dialogs.js";
import { fill, h } from "../dom.js";
import { askToOpenNetwork, change, faultNotes } from "../findings.js";
import { addButton, sensorActions } from "../sensor_dialogs.js";
import { strictnessSlider } from "../strictness.js";
import { badge, button, card, field, heading, note, whileBusy } from "../widgets.js";
import { aboutSensor, count } from "../words.js";
import { healthBadge } from "./sensors.js";

export const title = "Settings";

const BROKER_POLL_MS = 1500;

const patch = (changes) => change("PATCH", "/settings", changes);

export function open({ root, signal, live }) {
  const [head, learning, rest] = [h("div.stack"), h("div.stack"), h("div.stack")];
  const slider = strictnessSlider();
  const recognition = card("Recognition", null, h("div.stack", slider.element, learning));
  recognition.hidden = true;
  root.classList.add("settings");
  root.append(head, recognition, rest);

  // A button outlives redraws, so its dialog reads the settings when it is pressed.
  let settings;
  const edit = (label, name, ask) =>
    button(label, () => ask(settings), { key: name, name: `${label}: ${name}` });

  const draw = async () => {
    const [latest, { sensors }] = await Promise.all([get("/settings"), get("/sensors")]);
    if (settings?.mqtt.problem && !latest.mqtt.problem) await loadStatus();
    settings = latest;
    fill(
      head,
      heading("Settings", "Changes take effect at once."),
      warnings(settings),
      sensorsCard(sensors),
    );
    slider.show(settings.strictness);
    recognition.hidden = false;
    fill(learning, learningRow(settings), awayRow(settings, edit));
    fill(
      rest,
      card(
        "Home Assistant",
        null,
        h("div.stack", mqttRow(settings, edit), !throughIngress && embedRow(settings, edit)),
      ),
      card("Phones", null, networkRow(settings)),
      h(
        "small",
        `gaitid ${shared.status.version}. These settings, and rarer ones, are in ${settings.path}.`,
      ),
    );
  };
  const redraw = live(draw, "settings", "sensors");
  live(slider.awaitWalks, "history");

  // No event says that the broker has answered.
  const watch = setInterval(() => settings?.mqtt.problem && redraw(), BROKER_POLL_MS);
  signal.addEventListener("abort", () => clearInterval(watch));
}

const warnings = ({ locked, problem, supervised, restart_needed: waiting }) => [
  locked && note("warn", h("strong", "Settings cannot be saved. "), locked),
  problem && note("bad", h("strong", "The settings file has a mistake. "), problem),
  waiting.length > 0 && note("info", `Restart gaitid for these to count: ${waiting.join(", ")}.`),
  !supervised &&
    note("info", "Sensors are started by ", h("code", "gaitid up"), ", which is not running here."),
];

const row = (name, text, control) =>
  h("div.setting", h("div", h("h3.line", name), h("p.quiet", text)), control);

const toggle = (name, text, on, flip) =>
  row(
    name,
    text,
    h("button", {
      type: "button",
      role: "switch",
      "aria-checked": String(on),
      "aria-label": name,
      "data-key": name,
      onclick: whileBusy(() => flip(!on)),
    }),
  );

function sensorsCard(sensors) {
  const one = (setup) => {
    const sensor = sensors.find(({ id }) => id === setup.id);
    const name = [setup.id, sensor && healthBadge(sensor)];
    return [row(name, aboutSensor(setup), sensorActions(setup)), faultNotes(setup)];
  };
  return card(
    "Sensors",
    addButton(shared.setups.length ? "plain" : "primary"),
    h("div.stack", shared.setups.length ? shared.setups.map(one) : h("p.quiet", "None yet.")),
  );
}

const learningRow = ({ learning }) =>
  toggle(
    "Keep learning",
    "Picks up new shoes or a new pace from walks whose walker a second sensor is sure of. " +
      "What was learned is shown under People, where you can remove it.",
    learning,
    (on) => patch({ learning: on }),
  );

const networkRow = ({ phones }) =>
  toggle(
    "Let phones on this network connect",
    phones.lan
      ? `Port ${phones.port} is open to your network. Each phone needs its own secret address.`
      : "Only this computer can send, so a phone needs a tunnel or a proxy.",
    phones.lan,
    (on) => (on ? askToOpenNetwork() : patch({ phones: { lan: false } })),
  );

/** A dialog for one setting, which an empty field takes back to its default. */
function askFor(name, key, label, attributes, hint) {
  const dialog = openDialog(name);
  const input = h("input", attributes);
  const submit = async () => {
    const text = input.value.trim();
    await patch({ [key]: text ? (input.type === "number" ? Number(text) : text) : null });
    dialog.close();
  };
  dialog.show(form(dialog, "Save", submit, field(label, input, hint)));
}

function awayRow({ away_after_hours: hours }, edit) {
  const name = "Away after a long silence";
  const ask = ({ away_after_hours: value }) =>
    askFor(
      name,
      "away_after_hours",
      "Hours",
      { type: "number", min: 0, step: "any", value },
      "Make it longer than a night’s sleep. Leave it empty for never.",
    );
  const text = hours
    ? `Somebody who has not been seen for ${count(hours, "hour")} counts as away.`
    : "Off. Time alone does not make anybody away.";
  return row(name, text, edit("Change", name, ask));
}

function embedRow({ embed_origin: origin }, edit) {
  const name = "Show this dashboard inside it";
  const placeholder = "http://homeassistant.local:8123";
  const ask = ({ embed_origin: value }) =>
    askFor(
      name,
      "embed_origin",
      "Home Assistant’s address",
      { type: "url", value, placeholder },
      "As it stands in your browser, without a path. Leave it empty to allow no site.",
    );
  const text = origin
    ? `${origin} may show it. There, add a Webpage dashboard with the address ${location.origin}.`
    : "Off. No other site may show these pages.";
  return row(name, text, edit("Change", name, ask));
}

function mqttRow({ mqtt }, edit) {
  const name = "Send it who is home";
  const state =
    mqtt.host &&
    mqtt.home_assistant &&
    (mqtt.problem ? badge("Not connected", "bad") : badge("Connected", "good"));
  const text = mqtt.host
    ? (mqtt.problem ??
      `${mqtt.home_assistant ? "Through" : "Off. Only wearables use"} the MQTT broker at ${mqtt.host}.`)
    : "People and rooms appear there by themselves, through its MQTT broker.";
  return row(
    [name, state],
    text,
    edit(mqtt.host ? "Change" : "Connect", "MQTT broker", askForBroker),
  );
}

function askForBroker({ mqtt }) {
  const dialog = openDialog("Connect Home Assistant");
  const why =
    "Enter the MQTT broker that Home Assistant uses. With its Mosquitto app, that is " +
    "Home Assistant’s own address and one of its users.";
  showBrokerForm(dialog, mqtt, why, () => dialog.close());
}
