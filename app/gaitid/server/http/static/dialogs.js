// Modal dialogs and the forms in them.

import { shared } from "./api.js";
import { fill, h } from "./dom.js";
import { button, field, note } from "./widgets.js";

/** Open a dialog. Its `body` can be filled again, and it removes itself when closed. */
export function openDialog(title) {
  const opener = document.activeElement?.dataset.key;
  const body = h("div.body");
  const close = button("", () => dialog.close(), { look: "quiet", glyph: "close", name: "Close" });
  const dialog = h("dialog", { "aria-label": title }, h("h2", title), body, close);
  dialog.addEventListener("close", () => {
    dialog.remove();
    // A live update may have replaced the button that opened it.
    if (opener) document.querySelector(`[data-key="${CSS.escape(opener)}"]`)?.focus();
  });
  document.body.append(dialog);
  dialog.showModal();
  dialog.show = (...content) => {
    body.replaceChildren(...content.flat().filter(Boolean));
    body.querySelector("[autofocus], input, select, button")?.focus();
  };
  return dialog;
}

/** A form, in a `dialog` or not, that shows what `submit(data)` throws. It is sent once at a time. */
export function form(dialog, label, submit, content, look = "primary") {
  const problem = h("div", { role: "alert" });
  const send = h(`button.button.${look}`, label);
  const onsubmit = async (event) => {
    event.preventDefault();
    if (send.ariaBusy === "true") return;
    send.ariaBusy = "true";
    fill(problem);
    try {
      await submit(new FormData(event.target));
    } catch (error) {
      fill(problem, note("bad", error.message));
    }
    send.ariaBusy = "false";
  };
  const cancel = dialog && button("Cancel", () => dialog.close());
  return h("form", { onsubmit }, content, problem, h("div.actions", cancel, send));
}

/** Ask before doing `action`. */
export function confirmFirst(title, text, label, action, look = "primary") {
  const dialog = openDialog(title);
  const submit = async () => {
    await action();
    dialog.close();
  };
  dialog.show(form(dialog, label, submit, h("p", text), look));
}

export const nameInput = (value, name = "name") =>
  h("input", { name, value, required: true, maxlength: 100, autocomplete: "off" });

export function fileFields() {
  const limit = shared.status.upload_mb;
  const onchange = ({ target }) => {
    const bytes = [...target.files].reduce((sum, file) => sum + file.size, 0);
    target.setCustomValidity(bytes > limit * 1e6 ? `That is over the limit of ${limit} MB.` : "");
  };
  const files = h("input", {
    type: "file",
    name: "file",
    multiple: true,
    required: true,
    onchange,
  });
  return [
    field("Recordings", files, `CSV, Excel, ZIP, C3D, TRC or a CAN log; up to ${limit} MB in all.`),
    h(
      "details",
      h("summary", "If a file does not say"),
      field("Columns", h("input", { name: "columns", placeholder: "time,x,y,z" })),
      field("Unit", h("input", { name: "unit", placeholder: "g, mg or m/s2" })),
      field("Samples per second", h("input", { name: "rate", inputmode: "decimal" })),
      field("Placement", h("input", { name: "placement", placeholder: "default" })),
    ),
  ];
}
