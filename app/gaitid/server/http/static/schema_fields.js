// Form fields made from a JSON Schema, so that the page needs to know no device.

import { h } from "./dom.js";
import { choice, field, options } from "./widgets.js";
import { capital } from "./words.js";

const UNITS = { hz: "Hz", m: "m", s: "s", deg: "degrees" };
const NUMBER = /^-?(0x[\da-f]+|\d*\.?\d+)$/i;

const alternatives = (schema) => [schema, ...(schema?.anyOf ?? [])];
const typesOf = (schema) => alternatives(schema).flatMap((one) => one?.type ?? []);

function label(key, schema) {
  const words = key.split("_");
  const unit = words.length > 1 && UNITS[words.at(-1)];
  return schema.title ?? capital((unit ? [...words.slice(0, -1), `(${unit})`] : words).join(" "));
}

function written(value) {
  if (value?.constructor === Object) return Object.keys(value).length ? JSON.stringify(value) : "";
  return [value ?? []].flat().join(", ");
}

/** What cannot be read is sent as it was typed, for the server to say what is wrong with it. */
function read(text, schema) {
  const types = typesOf(schema);
  const asNumber = (word) => (NUMBER.test(word) ? Number(word) : word);
  if (types.includes("array")) return text.split(",").map((word) => asNumber(word.trim()));
  if (types.includes("string")) return text;
  if (!types.includes("object")) return asNumber(text);
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Gives `{element, value}`. `value()` is null for a field that is left to its default. */
export function schemaField(key, schema, present, { required, list } = {}) {
  const [name, hint] = [label(key, schema), schema.description];
  if (typesOf(schema).includes("boolean")) {
    const element = choice({ type: "checkbox", checked: present ?? schema.default }, name, hint);
    const value = () => (element.control.checked === !!schema.default ? null : !schema.default);
    return { element, value };
  }
  const listed = alternatives(schema).find((one) => one.enum)?.enum;
  const pairs = listed?.map((one) => [written(one), capital(written(one))]);
  const control = pairs
    ? h("select", options(pairs, written(present ?? schema.default)))
    : h("input", {
        value: written(present),
        placeholder: written(schema.default),
        autocomplete: "off",
        required,
        list,
      });
  const value = () => {
    const text = control.value.trim();
    return text && text !== written(schema.default) ? read(text, schema) : null;
  };
  return { element: field(name, control, hint), value };
}
