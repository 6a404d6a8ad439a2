// "This was …", "Not this person" and "Dismiss", each with its undo.

import { emit, get, send } from "./api.js";
import { form, nameInput, openDialog } from "./dialogs.js";
import { h } from "./dom.js";
import { avatar, choice, complain, field, toast } from "./widgets.js";
import { count } from "./words.js";

async function post(walk, action, body, query) {
  const path = `/walks/${encodeURIComponent(walk.walk_id)}/${action}`;
  const changed = await send("POST", path, body, query);
  emit("history");
  return changed;
}

export const undo = (walk, person) => post(walk, "undo", null, { person });

const each = (walks, action) => Promise.all(walks.map((walk) => action(walk)));

export async function confirm(walks, person, guest = true) {
  const [named] = await each(walks, (walk) => post(walk, "confirm", { person, guest }));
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

/** Ask who walked: somebody known, or somebody new. */
export async function askWho(walks) {
  const found = await get("/people").catch(complain);
  if (!found) return;
  const dialog = openDialog(walks.length > 1 ? `These ${walks.length} walks were…` : "This was…");
  const newName = nameInput("");
  const lives = choice(
    { type: "checkbox", name: "resident" },
    "They live here",
    "Otherwise they are a guest: named when seen, but not tracked as home or away.",
  );
  const newFields = h("div.stack", field("Their name", newName), lives);
  const choose = (isNew) => {
    newFields.hidden = newName.disabled = !isNew;
  };
  const option = (value, ...label) => {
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
    await confirm(walks, data.get("person") || data.get("name"), !data.has("resident"));
    dialog.close();
  };
  dialog.show(
    form(dialog, "Confirm", submit, [
      h("p", "gaitid learns from what you confirm, so name a walk only if you are sure."),
      h(
        "div.choices",
        { role: "radiogroup", "aria-label": "Who walked" },
        found.people.map((person) =>
          option(person.id, avatar(person.name, person.id), person.name),
        ),
        option("", avatar(), "Somebody new"),
      ),
      newFields,
    ]),
  );
}
