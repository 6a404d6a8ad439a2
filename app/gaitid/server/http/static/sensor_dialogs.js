// Adding, changing, checking and removing a sensor.

import { events, get, send, shared } from "./api.js";
import { showBrokerForm } from "./broker.js";
import { confirmFirst, form, openDialog } from "./dialogs.js";
import { fill, h } from "./dom.js";
import { change, findingNote, setupOf, withCode } from "./findings.js";
import { schemaField } from "./schema_fields.js";
import { button, complain, field, note, toast, whileBusy } from "./widgets.js";
import { KINDS, KIND_SPECS } from "./words.js";

const PLACEMENTS = ["pocket", "thigh", "waist", "wrist", "ankle"];
const PLACES = ["owner", "room", "placement", "forward_to", "backward_to"];

/** It has no settings, since its own program sends to gaitid. */
const TRACKER = { title: "A body tracker or motion capture", kind: "markers" };

export const setupLink = (sensorId) => `#/setup/${sensorId}`;

export const addButton = (look) =>
  button("Add a sensor", whileBusy(addSensor), { look, glyph: "plus", key: "add" });

/** An id that no sensor has yet, made of `words` as far as an id can hold them. */
export function freeId(words) {
  const plain = words.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const stem = plain
    .match(/[a-z0-9]+/g)
    .join("-")
    .slice(-40)
    .replace(/^-/, "");
  const taken = new Set(shared.setups.map((setup) => setup.id));
  let id = stem;
  for (let number = 2; taken.has(id); number++) id = `${stem}-${number}`;
  return id;
}

async function addSensor() {
  const [{ devices }, { mqtt }] = await Promise.all([get("/devices"), get("/settings")]);
  const dialog = openDialog("Add a sensor");
  const offer = (device) => {
    const isPhone = device.name === "phone";
    const describe = () => showForm(dialog, device).catch(complain);
    const onclick = () => {
      if (isPhone) return location.assign(setupLink(""));
      if (!device.needs_broker || mqtt.host) return describe();
      const why = "First, the MQTT broker that it sends to.";
      showBrokerForm(dialog, { ...mqtt, home_assistant: false }, why, describe);
    };
    const use = KIND_SPECS[device.kind].worn
      ? "Carried or worn by one person"
      : "Knows whoever passes, and can watch a door";
    const about = isPhone ? "The easiest start: a free app, and nothing to buy" : use;
    return h(
      "button.choice",
      { type: "button", onclick },
      h("span", h("strong", device.title), h("small", about)),
    );
  };
  dialog.show(h("div.choices", [...devices, TRACKER].map(offer)));
}

async function editSensor(setup) {
  const { devices } = await get("/devices");
  const device = devices.find((one) => one.name === setup.device) ?? { kind: setup.kind };
  await showForm(openDialog(`Edit ${setup.id}`), device, setup);
}

async function showForm(dialog, device, setup) {
  const hasPort = device.schema?.required?.includes("port");
  const [{ people }, found] = await Promise.all([get("/people"), hasPort && get("/ports")]);
  const own = Object.entries(device.schema?.properties ?? {}).map(([key, schema]) => ({
    key,
    ...schemaField(key, schema, setup?.settings[key], {
      required: device.schema.required?.includes(key),
      list: found && key === "port" && "ports",
    }),
  }));
  const shown = (basic) =>
    own.filter(({ key }) => device.basic.includes(key) === basic).map((one) => one.element);
  const submit = async (data) => {
    const places = PLACES.filter((key) => data.has(key));
    const body = Object.fromEntries(places.map((key) => [key, data.get(key).trim() || null]));
    const values = own.map(({ key, value }) => [key, value()]);
    const settings = Object.fromEntries(values.filter(([, value]) => setup || value !== null));
    if (setup) {
      await change("PATCH", `/sensors/${setup.id}`, { ...body, ...(own.length && { settings }) });
      return dialog.close();
    }
    const identity = { id: data.get("id").trim(), device: device.name, kind: device.kind };
    showInstructions(dialog, await change("POST", "/sensors", { ...identity, ...body, settings }));
  };
  const id = h("input", {
    name: "id",
    required: true,
    value: !setup && freeId(KINDS[device.kind]),
  });
  dialog.show(
    form(dialog, setup ? "Save" : "Add", submit, [
      !setup && field("Name", id, "Letters, digits and dashes."),
      shown(true),
      found && portHelp(found.ports, !setup),
      placeFields(device.kind, setup ?? {}, people),
      shown(false).length > 0 && h("details", h("summary", "More settings"), shown(false)),
    ]),
  );
  const free = found && !setup && found.ports.find((port) => port.usb_id && !port.sensor);
  if (free) dialog.querySelector("[list=ports]").value = free.path;
}

const suggestions = (id, values) =>
  h(
    "datalist",
    { id },
    [...new Set(values.filter(Boolean))].map((value) => h("option", { value })),
  );

function portHelp(ports, isNew) {
  const plugged = ports.some((port) => port.usb_id);
  const about = (port) => port.description + (port.sensor ? `, used by ${port.sensor}` : "");
  return [
    isNew && !plugged && note("info", "No USB board was found. Plug it in, or type its port."),
    h(
      "datalist",
      { id: "ports" },
      ports.map((port) => h("option", { value: port.path }, about(port))),
    ),
  ];
}

function placeFields(kind, setup, people) {
  const text = (label, name, list, hint) =>
    field(label, h("input", { name, list, value: setup[name], autocomplete: "off" }), hint);
  const rooms = shared.setups.flatMap((one) => [one.room, one.forward_to, one.backward_to]);
  const { worn } = KIND_SPECS[kind];
  return [
    worn && text("Whose is it?", "owner", "people", "Leave it empty if several people use it."),
    text("Room", "room", "rooms", "Optional: where somebody is when it sees them."),
    worn &&
      text(
        "Placement",
        "placement",
        "placements",
        "Where it is worn, such as wrist. People enrol once for each place, so set it first.",
      ),
    !worn && [
      h(
        "div.pair",
        text("Forward leads to", "forward_to", "rooms"),
        text("Backward leads to", "backward_to", "rooms"),
      ),
      h(
        "small",
        "At a door: a room on each side, or “outside” at the front door. " +
          "On a floor, forward is to the right in its live picture.",
      ),
    ],
    suggestions(
      "people",
      people.map((person) => person.name),
    ),
    suggestions("rooms", [...rooms, "outside"]),
    suggestions("placements", [...shared.setups.map((one) => one.placement), ...PLACEMENTS]),
  ];
}

export const instructionList = (sentences) =>
  h(
    "ol.instructions",
    sentences.map((sentence) => h("li", withCode(sentence))),
  );

export const done = (dialog) =>
  h(
    "div.actions",
    button("Done", () => dialog.close(), { look: "primary" }),
  );

/** What is found of the sensor follows, so that one sees it start to work. */
function showInstructions(dialog, setup) {
  const found = h("div.stack", { role: "status" });
  const draw = () => {
    const { findings } = setupOf(setup.id) ?? setup;
    fill(
      found,
      findings.map((finding) => findingNote(setup, finding)),
    );
  };
  events.addEventListener("setups", draw);
  dialog.addEventListener("close", () => events.removeEventListener("setups", draw));
  draw();
  dialog.show(
    h("p", `${setup.id} is in the settings. On the sensor itself:`),
    instructionList(setup.instructions),
    found,
    done(dialog),
  );
}

async function checkSensor(setup) {
  const dialog = openDialog(`Check ${setup.id}`);
  const result = h("div.stack", { role: "status" }, h("p", "Listening for a few seconds…"));
  dialog.show(result, done(dialog));
  const { findings } = await send("POST", `/sensors/${setup.id}/check`).catch((error) => ({
    findings: [{ status: "problem", message: error.message }],
  }));
  fill(
    result,
    findings.map((finding) => findingNote(setup, finding)),
  );
}

const removeSensor = (id) =>
  confirmFirst(
    `Remove ${id}?`,
    "gaitid stops listening to it. People and their past walks stay.",
    "Remove",
    async () => {
      await change("DELETE", `/sensors/${id}`);
      toast(`${id} is removed.`);
    },
    "danger",
  );

/** The buttons of a sensor. Editing one that was only heard adds it to the settings. */
export function sensorActions({ id, kind }) {
  const action = (label, act, look = "plain") =>
    button(label, whileBusy(act), {
      look,
      key: `${label}-${id}`,
      name: `${label}: ${id}`,
    });
  // A button outlives redraws, so it looks its sensor up when it is pressed.
  const latest = () => setupOf(id) ?? { id, kind };
  const connect = () =>
    latest().device === "phone"
      ? location.assign(setupLink(id))
      : showInstructions(openDialog(`Connect ${id}`), latest());
  return h(
    "div.actions.snug",
    action("Edit", () => editSensor(latest())),
    latest().instructions?.length > 0 && action("Connect", connect),
    latest().device && action("Check", () => checkSensor(latest())),
    action("Remove", () => removeSensor(id), "risky"),
  );
}
