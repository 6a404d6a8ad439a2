// The dialog that enrols a person, live or from recordings.

import { emit, get, send, shared, sleep } from "./api.js";
import { fileFields, form, nameInput, openDialog } from "./dialogs.js";
import { fill, h } from "./dom.js";
import { removeEnrolments } from "./mending.js";
import { button, choice, complain, field, note, options, toast } from "./widgets.js";
import { KINDS, KIND_SPECS, aboutSensor, isSending, joined, strideWord } from "./words.js";

const PATIENCE_MS = 8000;

export const lookalikeText = (pair) =>
  `${pair.person} and ${pair.taken_for} are hard to tell apart (${KINDS[pair.kind].toLowerCase()}). ` +
  "Enrol more walking for both, and check that neither was enrolled from the other’s walks.";

/** `sensorId` is the sensor to offer first. */
export async function enrol(name = "", sensorId) {
  const found = await get("/sensors").catch(complain);
  if (!found) return;
  const dialog = openDialog(name ? `Add walks for ${name}` : "Enrol a person");
  const sensors = found.sensors.filter(isSending);
  const show = (live, typed) => {
    const tab = (label, value) => {
      const onclick = () => show(value, dialog.querySelector("[name=name]").value);
      return h(
        "button",
        { type: "button", "aria-pressed": String(live === value), onclick },
        label,
      );
    };
    const input = nameInput(typed);
    input.autofocus = true;
    const nameField = [field("Name", input), !name && guestChoice()];
    dialog.show(
      h("div.segments", tab("Walk now", true), tab("Upload recordings", false)),
      live
        ? liveForm(dialog, nameField, sensors, sensorId)
        : uploadForm(dialog, nameField, found.sensors, sensorId),
    );
  };
  show(sensors.length > 0, name);
}

/** Go straight to counting somebody's strides on a sensor. */
export async function enrolOn(name, sensor) {
  const attempt = await send("POST", "/enrolments", { name, sensor });
  guide(openDialog(`Enrol ${name}`), attempt);
}

const guestChoice = () =>
  choice(
    { type: "checkbox", name: "guest", value: "true" },
    "A guest",
    "Named when seen, but not tracked as home or away.",
  );

const withSetup = (sensor) => shared.setups.find(({ id }) => id === sensor.id) ?? sensor;

const sensorPairs = (sensors) =>
  sensors.map((sensor) => [sensor.id, joined(sensor.id, aboutSensor(withSetup(sensor)))]);

/** Their own, or the only one. Never another's, which would enrol its owner under this name. */
function likelySensor(sensors, name) {
  const setups = sensors.map(withSetup);
  const own = setups.find(({ owner }) => owner?.toLowerCase() === name.trim().toLowerCase());
  return own?.id ?? (setups.length === 1 && !setups[0].owner ? setups[0].id : "");
}

/** A choice of the sensor that made a recording, where there is one whose settings could matter. */
export function recordedWith(sensors, chosen) {
  const pairs = sensorPairs(sensors.filter((sensor) => sensor.configured));
  const select = h("select", { name: "sensor" }, options([["", "Any sensor"], ...pairs], chosen));
  return pairs.length > 0 && field("Recorded with", select);
}

function uploadForm(dialog, nameField, sensors, sensorId) {
  const submit = async (data) => showVerdict(dialog, await send("POST", "/people", data));
  return form(dialog, "Enrol", submit, [nameField, recordedWith(sensors, sensorId), fileFields()]);
}

function liveForm(dialog, nameField, sensors, chosen) {
  const select = h(
    "select",
    { name: "sensor", required: true, onchange: () => (chosen = select.value) },
    options([["", "Choose one"], ...sensorPairs(sensors)]),
  );
  const submit = async (data) => {
    const body = { ...Object.fromEntries(data), guest: data.has("guest") || undefined };
    guide(dialog, await send("POST", "/enrolments", body));
  };
  const fields = form(dialog, "Start", submit, [
    nameField,
    field(
      "Sensor",
      select,
      "It takes about a minute of walking. Nobody else should walk on this sensor meanwhile.",
    ),
    !sensors.length &&
      note(
        "warn",
        "No sensor is sending. Check ",
        h("a", { href: "#/sensors" }, "Sensors"),
        ", or upload recordings.",
      ),
  ]);
  const { name } = fields.elements;
  const suggest = () => (select.value = chosen ?? likelySensor(sensors, name.value));
  name.addEventListener("input", suggest);
  suggest();
  return fields;
}

async function guide(dialog, attempt) {
  const path = `/enrolments/${attempt.id}`;
  const began = Date.now();
  const view = h("div.guide");
  const advice = h("div", { role: "status" });
  let finished = false;
  const save = async () => {
    if (finished) return;
    finished = true;
    try {
      showVerdict(dialog, await send("POST", `${path}/save`));
    } catch (error) {
      dialog.show(
        note("bad", error.message),
        h(
          "div.actions",
          button("Close", () => dialog.close()),
        ),
      );
    }
  };
  const finish = button("Finish early", save);
  dialog.addEventListener("close", () => finished || send("DELETE", path).catch(() => {}));
  dialog.show(
    view,
    advice,
    h(
      "div.actions",
      button("Cancel", () => dialog.close()),
      finish,
    ),
  );
  while (dialog.open && !finished) {
    const { strides, strides_wanted: wanted, kind, state } = attempt;
    const unit = `${strideWord(kind)}s`;
    finish.disabled = strides === 0;
    fill(
      view,
      h("p.tally", h("strong", strides), ` of ${wanted} ${unit}`),
      h("progress", { value: strides, max: wanted, "aria-label": unit }),
    );
    const unheard =
      !kind && Date.now() - began > PATIENCE_MS && `Nothing is coming from ${attempt.sensor}.`;
    const trouble = attempt.problem || unheard;
    fill(
      advice,
      h(
        "p.centred",
        state !== "stopped" &&
          (kind
            ? `Walk now, ${attempt.name}. ${KIND_SPECS[kind].how_to_enrol}`
            : "Waiting for the sensor…"),
      ),
      trouble && note("warn", trouble),
    );
    if (state === "enough") return save();
    await sleep(400);
    if (!dialog.open || finished) return;
    attempt = await get(path).catch((error) => ({ ...attempt, problem: error.message }));
  }
}

/** Walks that could be somebody else's are enrolled already, so offer to take them out again. */
function showWarnings(dialog, result) {
  const undo = async () => {
    await removeEnrolments(result.ids);
    dialog.close();
    toast("The walks are taken out again.");
  };
  const keep = () => showVerdict(dialog, { ...result, warnings: [] });
  dialog.show(
    note("warn", h("strong", `Was this really ${result.name}?`)),
    result.warnings.map((text) => h("p", text)),
    h(
      "div.actions",
      button("No, take it out", () => undo().catch(complain), { look: "primary" }),
      button("Yes, keep it", keep),
    ),
  );
}

async function showVerdict(dialog, result) {
  emit("people");
  if (result.warnings.length && result.ids.length) return showWarnings(dialog, result);
  const alike = h("div.stack", { role: "status" }, h("p", "Comparing with the other residents…"));
  dialog.show(
    note(
      result.enough ? "good" : "warn",
      h("strong", result.enough ? `${result.name} is enrolled. ` : "More walking is needed. "),
      result.verdict,
    ),
    result.notes.map((text) => h("small", text)),
    alike,
    h(
      "div.actions",
      button("Done", () => dialog.close(), { look: "primary" }),
    ),
  );
  const found = await get("/lookalikes").catch(() => null);
  const pair = found?.lookalikes.find((one) => [one.person, one.taken_for].includes(result.name));
  fill(
    alike,
    pair
      ? note("warn", lookalikeText(pair))
      : found && h("p", "No other resident walks much like this."),
  );
}
