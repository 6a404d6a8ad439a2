// The residents: enrol, rename, forget.

import { emit, get, send, shared } from "../api.js";
import { form, nameInput, openDialog } from "../dialogs.js";
import { fill, h } from "../dom.js";
import { enrol, lookalikeText } from "../enrolling.js";
import { avatar, badge, button, empty, field, heading, note, toast } from "../widgets.js";
import { KINDS, count, joined, strideWord } from "../words.js";

export const title = "People";

export function open({ root, live }) {
  const [head, warnings, list] = [h("div"), h("div.stack"), h("div")];
  root.append(head, warnings, list);
  const add = (key) =>
    button("Enrol a person", () => enrol(), { look: "primary", glyph: "plus", key });
  const drawPeople = async () => {
    const { people } = await get("/people");
    fill(
      head,
      heading(
        "People",
        people.length ? `${count(people.length, "resident")} enrolled.` : "",
        people.length > 0 && add("enrol"),
      ),
    );
    const advice =
      "Walk past a live sensor for about a minute, or upload recordings of one person walking alone.";
    fill(
      list,
      people.length
        ? h("ul.people", people.map(personCard))
        : h("section.card", empty("people", "Nobody is enrolled yet", advice, add("first"))),
    );
  };
  const drawWarnings = async () => {
    const { lookalikes } = await get("/lookalikes");
    const pairs = new Map(
      lookalikes.map((pair) => [
        JSON.stringify([pair.kind, pair.person, pair.taken_for].sort()),
        pair,
      ]),
    );
    fill(
      warnings,
      [...pairs.values()].map((pair) => note("warn", lookalikeText(pair))),
    );
  };
  live(drawPeople, "people");
  live(drawWarnings, "people");
}

function personCard(person) {
  const action = (label, run, look) =>
    button(label, () => run(person), {
      look,
      key: `${label}-${person.id}`,
      name: `${label}: ${person.name}`,
    });
  const enough = person.enrolments.length > 0 && person.enrolments.every((one) => one.enough);
  return h(
    "li.card.person",
    h(
      "span.line",
      avatar(person.name, person.id),
      h("h2", person.name),
      enough ? badge("Ready", "good") : badge("Needs more", "warn"),
    ),
    h("div.stack", person.enrolments.map(enrolment)),
    h(
      "div.actions",
      action("Add walks", ({ name }) => enrol(name)),
      action("Rename", rename, "quiet"),
      action("Forget", forget, "risky"),
    ),
  );
}

function enrolment({ kind, placement, strides, strides_wanted: wanted, enough }) {
  const label = joined(KINDS[kind], placement !== "default" && placement);
  const amount = enough
    ? count(strides, strideWord(kind))
    : `${strides} of ${count(wanted, strideWord(kind))}`;
  return h(
    "div.enrolment",
    h("span", label),
    h("small", amount),
    h(`progress.${enough ? "good" : "warn"}`, { value: strides, max: wanted, "aria-label": label }),
  );
}

function rename(person) {
  const dialog = openDialog(`Rename ${person.name}`);
  const submit = async (data) => {
    await send("PATCH", `/people/${person.id}`, { name: data.get("name") });
    dialog.close();
    emit("people");
  };
  const input = nameInput(person.name);
  dialog.show(
    form(
      dialog,
      "Rename",
      submit,
      field("Name", input, "Their history and Home Assistant entities stay."),
    ),
  );
  input.select();
}

function forget(person) {
  const dialog = openDialog(`Forget ${person.name}?`);
  const submit = async () => {
    await send("DELETE", `/people/${person.id}`);
    dialog.close();
    emit("people");
    toast(`${person.name} is forgotten.`);
  };
  const { samples_hours: hours, history_days: days } = shared.status.retention;
  const explanation = [
    h(
      "p",
      "This erases their templates, walks and presence, here and in Home Assistant. It cannot be undone.",
    ),
    h(
      "p",
      `Kafka keeps raw samples for ${count(hours, "hour")} and past decisions for ${count(days, "day")}. Backups are not changed.`,
    ),
  ];
  dialog.show(form(dialog, "Forget", submit, explanation, "danger"));
}
