// "This was …", "Not this person" and "Dismiss", each with its undo.

import { emit, get, send } from "./api.js";
import { form, nameInput, openDialog } from "./dialogs.js";
import { h } from "./dom.js";
import { avatar, complain, field, toast } from "./widgets.js";
import { count } from "./words.js";

async function post(walk, action, body, query) {
  const path = `/walks/${encodeURIComponent(walk.walk_id)}/${action}`;
  const changed = await send("POST", path, body, query);
  emit("history");
  return changed;
}

export const undo = (walk, person) => post(walk, "undo", null, { person });

const each = (walks, action) => Promise.all(walks.map((walk) => action(walk)));

export async function confirm(walks, person) {
  const [named] = await each(walks, (walk) => post(walk, "confirm", { person }));
  toast(`${count(walks.length, "walk")} confirmed as ${named.walker}.`, {
    undo: () => each(walks, (walk) => undo(walk, named.walker_id)),
  });
}

export async function reject(walk, personId, name) {
  await post(walk, "reject", { person: personId });
  toast(`Noted: this was not ${name}.`, { undo: () => undo(walk, personId) });
}

export async function dismiss(walks) {
  await each(walks, (walk) => post(walk, "dismiss"));
  toast(`${count(walks.length, "walk")} dismissed.`, { undo: () => each(walks, undo) });
}

/** Ask who walked: a resident, or somebody new. */
export async function askWho(walks) {
  const found = await get("/people").catch(complain);
  if (!found) return;
  const dialog = openDialog(walks.length > 1 ? `These ${walks.length} walks were…` : "This was…");
  const newName = nameInput("");
  const newField = field("Their name", newName);
  const choose = (isNew) => {
    newField.hidden = newName.disabled = !isNew;
  };
  const choice = (value, ...label) => {
    const onchange = () => choose(value === "");
    const checked = found.people.length === 0;
    const radio = h("input", {
      type: "radio",
      name: "person",
      value,
      required: true,
      checked,
      onchange,
    });
    return h("label.choice", radio, label);
  };
  choose(found.people.length === 0);
  const submit = async (data) => {
    await confirm(walks, data.get("person") || data.get("name"));
    dialog.close();
  };
  dialog.show(
    form(dialog, "Confirm", submit, [
      h("p", "gaitid learns from what you confirm, so name a walk only if you are sure."),
      h(
        "div.choices",
        { role: "radiogroup", "aria-label": "Who walked" },
        found.people.map((person) =>
          choice(person.id, avatar(person.name, person.id), person.name),
        ),
        choice("", avatar(), "Somebody new"),
      ),
      newField,
    ]),
  );
}
