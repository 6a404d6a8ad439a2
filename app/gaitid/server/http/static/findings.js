// What the checks found wrong with a sensor, each with the button that mends it.

import { emit, get, loadStatus, send, shared } from "./api.js";
import { confirmFirst } from "./dialogs.js";
import { h } from "./dom.js";
import { enrol } from "./enrolling.js";
import { button, note, toast, whileBusy } from "./widgets.js";
import { listOf } from "./words.js";

const TONES = { ok: "good", warning: "warn", problem: "bad" };

export const NETWORK_RISK =
  "A phone still needs its own secret address. Others on your network could overhear what it " +
  "sends, so do this only on a network that you trust.";

/** A configured sensor's settings and findings. */
export const setupOf = (sensorId) => shared.setups.find((setup) => setup.id === sensorId);

export const faults = (setup) => setup?.findings.filter((one) => one.status !== "ok") ?? [];

/** The id of a sensor that has moved to another placement than this enrolment's, if any. */
export function strandedBy({ kind, placement }) {
  const strands = ({ mend }) =>
    mend?.action === "move_enrolments" && mend.kind === kind && mend.from === placement;
  return shared.setups.find((setup) => setup.findings.some(strands))?.id;
}

/** Change settings, and have the pages show it. */
export async function change(method, path, body) {
  const answer = await send(method, path, body);
  await loadStatus();
  emit("settings");
  return answer;
}

/** Fires `network-opened` once it is, since an address that is on show is then out of date. */
export const askToOpenNetwork = () =>
  confirmFirst(
    "Let phones on this network connect?",
    NETWORK_RISK,
    "Let them connect",
    async () => {
      await change("PATCH", "/settings", { phones: { lan: true } });
      emit("network-opened");
    },
  );

/** Moving enrolments takes them from every sensor that uses them now, so say which first. */
async function askToMove(setup, { kind, from, to }) {
  const [{ people }, { sensors }] = await Promise.all([get("/people"), get("/sensors")]);
  const there = (one) => one.kind === kind && (one.placement ?? "default") === from;
  const moved = people.filter((one) => one.enrolments.some(there)).map((one) => one.name);
  const left = sensors.filter((one) => one.id !== setup.id && there(one)).map((one) => one.id);
  confirmFirst(
    "Was everybody enrolled like this?",
    `Go on only if ${listOf(moved) || "everybody"} enrolled with the sensor just where ` +
      `${setup.id} is now (${to}). ` +
      (left.length ? `After that, ${listOf(left)} can name nobody.` : ""),
    "Move the enrolments",
    async () => {
      await change("POST", "/placements/move", { kind, from, to });
      toast(`What was enrolled now counts for “${to}”.`, {
        undo: !people.some((one) => one.enrolments.some((e) => e.placement === to))
          ? () => change("POST", "/placements/move", { kind, from: to, to: from })
          : undefined,
      });
    },
    left.length ? "danger" : "primary",
  );
}

const enrolling = ({ id, owner }) => [
  owner ? `Enrol ${owner}` : "Enrol",
  () => enrol(owner ?? "", id),
];

/** Each gives a `text` in place of the message, which tells of commands, and its buttons. */
const MENDS = {
  set_placement: (setup, { placement }) => ({
    text:
      `${setup.owner ? `${setup.owner} has not` : "Nobody has"} been enrolled with a sensor ` +
      `${setup.placement ? `in this place (${setup.placement})` : "placed like this one"}, ` +
      `so it cannot name ${setup.owner ? "them" : "anybody"} yet. A walk feels different in each place.`,
    buttons: [
      enrolling(setup),
      [
        placement ? `Use “${placement}”` : "Clear the placement",
        () => change("PATCH", `/sensors/${setup.id}`, { placement }),
      ],
    ],
  }),
  move_enrolments: (setup, mend) => ({
    text: "If the sensor has not moved, and you have only given its place a name, what was enrolled can count for it.",
    buttons: [["Keep the enrolments…", () => askToMove(setup, mend)]],
  }),
  open_lan: () => ({
    text: "Phones on your network cannot reach gaitid, unless a tunnel or a proxy passes them on.",
    buttons: [["Let phones connect", askToOpenNetwork]],
  }),
  enrol: (setup) => ({
    text: `${setup.owner ? `${setup.owner} is not` : "Nobody is"} enrolled with such a sensor yet.`,
    buttons: [enrolling(setup)],
  }),
};

export const withCode = (text) =>
  text.split("`").map((part, i) => (i % 2 ? h("code", part) : part));

export function findingNote(setup, { status, message, mend }) {
  const { text, buttons = [] } = MENDS[mend?.action]?.(setup, mend) ?? {};
  const element = note(TONES[status], text ?? withCode(message));
  const key = `${setup.id}-${JSON.stringify(mend)}`;
  for (const [label, act] of buttons)
    element.append(button(label, whileBusy(act), { key: `${key}-${label}` }));
  return element;
}

export const faultNotes = (setup) => faults(setup).map((finding) => findingNote(setup, finding));
