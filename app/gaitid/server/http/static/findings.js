// What the checks found wrong with a sensor, each with the button that mends it.

import { emit, loadStatus, send, shared } from "./api.js";
import { confirmFirst } from "./dialogs.js";
import { h } from "./dom.js";
import { enrol } from "./enrolling.js";
import { button, note, toast, whileBusy } from "./widgets.js";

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

/** A `text` stands in for a message that tells of commands, which the button makes needless. */
const MENDS = {
  set_placement: (setup, { placement }) => ({
    label: placement ? `Use “${placement}”` : "Clear the placement",
    act: () => change("PATCH", `/sensors/${setup.id}`, { placement }),
  }),
  move_enrolments: (setup, { kind, from, to }) => ({
    text: `If it is worn just as it was when people enrolled, their enrolments can count for “${to}”.`,
    label: "Keep the enrolments",
    async act() {
      await change("POST", "/placements/move", { kind, from, to });
      toast(`What was enrolled now counts for “${to}”.`);
    },
  }),
  open_lan: () => ({
    text: "Phones on your network cannot reach gaitid, unless a tunnel or a proxy passes them on.",
    label: "Let phones connect",
    act: askToOpenNetwork,
  }),
  enrol: ({ id, owner }) => ({
    text: `${owner ? `${owner} is not` : "Nobody is"} enrolled with such a sensor yet.`,
    label: owner ? `Enrol ${owner}` : "Enrol",
    act: () => enrol(owner ?? "", id),
  }),
};

const withCode = (text) => text.split("`").map((part, i) => (i % 2 ? h("code", part) : part));

export function findingNote(setup, { status, message, mend }) {
  const { text, label, act } = MENDS[mend?.action]?.(setup, mend) ?? {};
  const element = note(TONES[status], text ?? withCode(message));
  const key = `${setup.id}-${JSON.stringify(mend)}`;
  if (label) element.append(button(label, whileBusy(act), { key }));
  return element;
}

export const faultNotes = (setup) => faults(setup).map((finding) => findingNote(setup, finding));
