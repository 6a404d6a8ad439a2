// The form for the MQTT broker, which Home Assistant and wireless wearables share.

import { send } from "./api.js";
import { form } from "./dialogs.js";
import { fill, h } from "./dom.js";
import { change } from "./findings.js";
import { button, choice, field, note, whileBusy } from "./widgets.js";

/** Fill a `dialog` with the form, under the words `why`. `onSaved` says what comes after it. */
export function showBrokerForm(dialog, mqtt, why, onSaved) {
  const input = (name, attributes) =>
    h("input", { name, value: mqtt[name], autocomplete: "off", ...attributes });
  const broker = (data) => {
    const username = data.get("username").trim() || null;
    return {
      host: data.get("host").trim(),
      port: Number(data.get("port")) || null,
      username,
      password: username && (data.get("password") || undefined),
      tls: data.has("tls"),
      home_assistant: data.has("home_assistant"),
    };
  };
  const save = (changes) => change("PATCH", "/settings", { mqtt: changes }).then(onSaved);
  const result = h("div", { role: "status" });
  const test = async () => {
    if (!fields.reportValidity()) return;
    fill(result);
    const { ok, message } = await send(
      "POST",
      "/settings/mqtt/test",
      broker(new FormData(fields)),
    ).catch((error) => error);
    fill(result, note(ok ? "good" : "bad", message));
  };
  const password = {
    type: "password",
    autocomplete: "new-password",
    placeholder: mqtt.has_password && "Unchanged",
  };
  const fields = form(dialog, "Save", (data) => save(broker(data)), [
    h("p", why),
    h(
      "div.pair.wide-first",
      field("Address", input("host", { required: true, placeholder: "homeassistant.local" })),
      field("Port", input("port", { type: "number", min: 1, max: 65535, placeholder: "Usual" })),
    ),
    h("div.pair", field("User", input("username")), field("Password", input("password", password))),
    choice({ type: "checkbox", name: "tls", checked: mqtt.tls }, "Encrypted connection (TLS)"),
    choice(
      { type: "checkbox", name: "home_assistant", checked: mqtt.home_assistant },
      "Tell Home Assistant who is home",
      "Without this, only wireless wearables use the broker.",
    ),
    h(
      "div.line",
      button("Test", whileBusy(test)),
      mqtt.host &&
        button(
          "Disconnect",
          whileBusy(() => save({ host: null })),
          { look: "risky" },
        ),
    ),
    result,
  ]);
  dialog.show(fields);
}
