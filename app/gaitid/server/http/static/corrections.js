// "This was …", "Not this person" and "Dismiss", each with its undo.
//
// Each takes `targets`: episodes or single walks, as `{path, walks}` with the number of walks.

import { emit, get, send } from "./api.js";
import { form, nameInput, openDialog } from "./dialogs.js";
import { h } from "./dom.js";
import { avatar, choice, complain, field, toast } from "./widgets.js";
import { count } from "./words.js";

async function post(targets, action, body, query) {
  const sent = targets.map(({ path }) => send("POST", `${path}/${action}`, body, query));
  const [first] = await Promise.all(sent).finally(() => emit("history"));
  return first;
}

const walksIn = (targets) => targets.reduce((sum, { walks }) => sum + walks, 0);

export const undo = (targets, person) => post(targets, "undo", null, { person });

export async function confirm(targets, person, guest = true) {
  const { walker, walker_id: id = walker.id } = await post(targets, "confirm", { person, guest });
  toast(`${count(walksIn(targets), "walk")} confirmed as ${walker.name ?? walker}.`, {
    undo: () => undo(targets, id),
  });
}

export async function reject(targets, { id, name }) {
  await post(targets, "reject", { person: id });
  toast(`${count(walksIn(targets), "walk")} marked as not ${name}.`, {
    undo: () => undo(targets, id),
  });
}

export async function dismiss(targets) {
  await post(targets, "dismiss");
  toast(`${count(walksIn(targets), "walk")} dismissed.`, { undo: () => undo(targets) });
}

/** Ask who walked: somebody known, or somebody new. */
export async function askWho(targets) {
  const found = await get("/people").catch(complain);
  if (!found) return;
  const walks = walksIn(targets);
  const dialog = openDialog(walks > 1 ? `These ${walks} walks were…` : "This was…");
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
    await confirm(targets, data.get("person") || data.get("name"), !data.has("resident"));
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
