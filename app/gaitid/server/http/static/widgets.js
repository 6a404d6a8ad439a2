// Pieces that several pages share.

import { h, icon } from "./dom.js";
import { ago, dateTime, joined, strides, where, who } from "./words.js";

const HUES = [172, 262, 20, 212, 328, 92, 44, 292];
let order = [];

/** Give people their colours, in the order of enrolment. */
export function setColours(personIds) {
  order = personIds;
}

export function avatar(name, personId, outcome) {
  if (!name)
    return h(
      `span.avatar.${outcome === "unknown" ? "unknown" : "blank"}`,
      { "aria-hidden": "true" },
      "?",
    );
  const letter = name.match(/[\p{L}\p{N}]/u)?.[0] ?? [...name][0];
  const style = { "--hue": HUES[Math.max(order.indexOf(personId), 0) % HUES.length] };
  return h("span.avatar", { style, "aria-hidden": "true" }, letter.toUpperCase());
}

export const badge = (text, tone = "plain") => h(`span.badge.${tone}`, text);

/** A click handler whose control shows that it is busy, and ignores clicks, until `act` is done. */
export const whileBusy = (act) => async (event) => {
  const control = event.currentTarget;
  if (control.ariaBusy) return;
  control.ariaBusy = "true";
  try {
    await act(event);
  } catch (error) {
    complain(error);
  }
  control.ariaBusy = null;
};

export function button(label, onclick, { look = "plain", glyph, key, name } = {}) {
  const attributes = { type: "button", onclick, "data-key": key, "aria-label": name };
  return h(`button.button.${look}`, attributes, glyph && icon(glyph), label);
}

export const heading = (title, subtitle, ...actions) =>
  h("header.heading", h("div", h("h1", title), h("p", subtitle)), h("div.actions", actions));

export const card = (title, aside, ...content) =>
  h("section.card", h("header", h("h2", title), aside), content);

export const empty = (glyph, title, text, action) =>
  h("div.empty", icon(glyph), h("h2", title), h("p", text), action);

export const note = (tone, ...content) =>
  h(
    `div.note.${tone}`,
    icon({ good: "check", info: "info" }[tone] ?? "warning"),
    h("div", content),
  );

export function field(label, control, hint) {
  return h("label.field", h("span", label), control, hint && h("small", hint));
}

/** A radio button or a checkbox in a box, with a line that explains it. */
export const choice = (attributes, label, hint) =>
  h("label.choice", h("input", attributes), h("span", label, hint && h("small", hint)));

export const options = (pairs, chosen) =>
  pairs.map(([value, label]) => h("option", { value, selected: value === chosen }, label));

export function badges(walk) {
  const confirmed = walk.corrections.some((correction) => correction.was);
  return [
    !walk.final && badge("Walking", "good"),
    walk.sighting && badge(`${walk.sighting.walks.length + 1} sensors`),
    walk.replay && badge("Replay", "info"),
    walk.corrections.length > 0 && badge(confirmed ? "Confirmed" : "Corrected", "good"),
    walk.dismissed && badge("Dismissed"),
  ];
}

/** A list item that links to a walk. `time` words its `seen_at`. */
export function walkRow(walk, { time = ago, actions, list = "" } = {}) {
  const { outcome, candidate } = walk.sighting ?? walk;
  const ruledOut = walk.corrections.some((correction) => correction.name === candidate);
  const near = !walk.walker && outcome === "uncertain" && !ruledOut && candidate;
  const link = h(
    "a.walk",
    { href: `#/walk/${encodeURIComponent(walk.walk_id)}`, "data-key": list + walk.walk_id },
    avatar(walk.walker, walk.walker_id, outcome),
    h(
      "span.text",
      h("span.line", h("strong", who(walk)), badges(walk)),
      h(
        "small",
        joined(
          where(walk),
          walk.room && !walk.source && walk.sensor,
          strides(walk),
          near && `most like ${near}`,
        ),
      ),
    ),
    h("time", { title: dateTime(walk.seen_at) }, time(walk.seen_at)),
  );
  return h("li", link, actions && h("div.actions", actions));
}

/** Say something briefly. `undo` adds a button; a toast stays while it has the pointer or focus. */
export function toast(message, { undo, tone = "plain" } = {}) {
  const takeBack = () => {
    element.remove();
    undo().catch(complain);
  };
  const element = h(`div.toast.${tone}`, h("span", message), undo && button("Undo", takeBack));
  const expire = () =>
    element.matches(":hover, :focus-within") ? setTimeout(expire, 2000) : element.remove();
  document.querySelector("#toasts").replaceChildren(element);
  setTimeout(expire, 8000);
}

export const complain = (error) => toast(error.message, { tone: "bad" });
