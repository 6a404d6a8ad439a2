// What the checks found wrong with a sensor, each with the button that mends it.

import { emit, send, shared } from "./api.js";
import { confirmFirst } from "./dialogs.js";
import { enrol } from "./enrolling.js";
import { button, complain, note, toast } from "./widgets.js";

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
  emit("settings");
  return answer;
}

export const askToOpenNetwork = () =>
  confirmFirst("Let phones on this network connect?", NETWORK_RISK, "Let them connect", () =>
    change("PATCH", "/settings", { phones: { lan: true } }),
  );

const MENDS = {
  set_placement: (setup, { placement }) => [
    placement ? `Use “${placement}”` : "Clear the placement",
    () => change("PATCH", `/sensors/${setup.id}`, { placement }),
  ],
  move_enrolments: (setup, { kind, from, to }) => [
    "Keep the enrolments",
    async () => {
      await change("POST", "/placements/move", { kind, from, to });
      toast(`What was enrolled now counts for “${to}”.`);
    },
  ],
  open_lan: () => ["Let phones connect", async () => askToOpenNetwork()],
  enrol: (setup) => [
    setup.owner ? `Enrol ${setup.owner}` : "Enrol",
    () => enrol(setup.owner ?? ""),
  ],
};

export function findingNote(setup, { status, message, mend }) {
  const element = note(TONES[status], message);
  const [label, act] = MENDS[mend?.action]?.(setup, mend) ?? [];
  const key = `${setup.id}-${JSON.stringify(mend)}`;
  if (label) element.append(button(label, () => act().catch(complain), { key }));
  return element;
}

export const faultNotes = (setup) => faults(setup).map((finding) => findingNote(setup, finding));
