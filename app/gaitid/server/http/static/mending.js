// The dialogs that change a person or their enrolments.

import { emit, get, send, shared } from "./api.js";
import { confirmFirst, form, nameInput, openDialog } from "./dialogs.js";
import { h } from "./dom.js";
import { complain, field, options, toast } from "./widgets.js";
import { KINDS, count, strides } from "./words.js";

export const placeName = ({ kind, placement }) =>
  placement === "default" ? KINDS[kind] : `${KINDS[kind]}, ${placement}`;

async function change(method, path, body, query) {
  const answer = await send(method, path, body, query);
  emit("people");
  return answer;
}

/** A dialog with one form, which closes once `submit` has succeeded. */
function ask(title, label, submit, content, look) {
  const dialog = openDialog(title);
  const done = async (data) => {
    await submit(data);
    dialog.close();
  };
  dialog.show(form(dialog, label, done, content, look));
}

const everybody = async () => (await get("/people").catch(complain))?.people;
const pairs = (people) => people.map(({ id, name }) => [id, name]);

export function rename(person) {
  const input = nameInput(person.name);
  const submit = (data) => change("PATCH", `/people/${person.id}`, { name: data.get("name") });
  const hint = "Their history, sensors and Home Assistant entities stay.";
  ask(`Rename ${person.name}`, "Rename", submit, field("Name", input, hint));
  input.select();
}

export function setGuest(person) {
  const flip = () => change("PATCH", `/people/${person.id}`, { guest: !person.guest });
  if (person.guest) return flip().catch(complain);
  const text = "Their walks are still named. Their presence goes, here and in Home Assistant.";
  confirmFirst(`Make ${person.name} a guest?`, text, "Make a guest", flip);
}

export async function merge(person) {
  const others = (await everybody())?.filter(({ id }) => id !== person.id);
  if (!others) return;
  const submit = async (data) => {
    const kept = await change("POST", `/people/${person.id}/merge`, { into: data.get("into") });
    location.hash = `#/people/${kept.id}`;
    toast(`${person.name} is merged into ${kept.name}.`);
  };
  const select = h(
    "select",
    { name: "into", required: true },
    options([["", ""], ...pairs(others)]),
  );
  const text = `For one person under two names. The other takes over the walks, history and sensors of ${person.name}. It cannot be undone.`;
  const content = [h("p", text), field("The same person as", select)];
  ask(`Merge ${person.name}`, "Merge", submit, content, "danger");
}

export async function forget(person) {
  const dialog = openDialog(`Forget ${person.name}?`);
  dialog.show(h("p", { role: "status" }, "Looking for their walks…"));
  const erasure = await get(`/people/${person.id}/erasure`).catch(complain);
  if (!erasure) return dialog.close();
  const submit = async () => {
    const { notes } = await change("DELETE", `/people/${person.id}`);
    dialog.close();
    location.hash = "#/people";
    toast([`${person.name} is forgotten.`, ...notes].join(" "));
  };
  const { samples_hours: hours, history_days: days } = shared.status.retention;
  const explanation = [
    h("p", erasure.sentences.join(" ")),
    h(
      "p",
      `It cannot be undone. Behind the scenes, what the sensors measured stays for up to ${count(hours, "hour")}, and a log of who walked when for up to ${count(days, "day")}. Backups are not changed.`,
    ),
  ];
  dialog.show(form(dialog, "Forget", submit, explanation, "danger"));
}

export async function move(enrolment, title) {
  const people = await everybody();
  if (!people) return;
  const newName = nameInput("");
  const newField = field("Their name", newName);
  const choose = (isNew) => (newField.hidden = newName.disabled = !isNew);
  choose(false);
  const select = h(
    "select",
    { name: "person", onchange: ({ target }) => choose(!target.value) },
    options([...pairs(people), ["", "Somebody new"]], enrolment.person_id),
  );
  const placement = h("input", { name: "placement", value: enrolment.placement, required: true });
  const submit = async (data) => {
    const person = data.get("person") || data.get("name");
    const body = { person, placement: data.get("placement") };
    const { name } = await change("PATCH", `/enrolled/${enrolment.id}`, body);
    toast(`Moved to ${name} (${placeName({ ...enrolment, ...body })}).`);
  };
  ask("Move this enrolment", "Move", submit, [
    h("p", `${title}, ${strides(enrolment)}.`),
    field("Who walked", select),
    newField,
    field("Placement", placement, "Where the sensor was worn or laid."),
  ]);
}

export const removeEnrolments = (ids) =>
  Promise.all(ids.map((id) => change("DELETE", `/enrolled/${id}`)));

export function remove(enrolment, title) {
  const text = `${title}, ${strides(enrolment)}. What was learned of ${enrolment.person} since then goes too, as it may rest on this. It cannot be undone.`;
  const action = () => removeEnrolments([enrolment.id]);
  confirmFirst("Remove this enrolment?", text, "Remove", action, "danger");
}

export function unlearn(person, { kind, placement }) {
  const text = `${placeName({ kind, placement })}: what you enrolled or confirmed stays. Learning starts afresh, unless it is off in Settings.`;
  const action = () => change("DELETE", `/people/${person.id}/learned`, null, { kind, placement });
  const title = `Unlearn ${person.name}?`;
  confirmFirst(title, text, "Unlearn", action, "danger");
}
