// The slider for strictness, with what each value would have made of the recent walks.

import { get } from "./api.js";
import { fill, h } from "./dom.js";
import { change } from "./findings.js";
import { button, note, toast, whileBusy } from "./widgets.js";
import { count } from "./words.js";

const OUTCOMES = [
  ["identified", "match", "named"],
  ["uncertain", "unsure", "uncertain"],
  ["unknown", "other", "unknown"],
];

/**
 * Gives `{element, show, awaitWalks}`. `show(saved)` keeps a value that was chosen but not yet
 * saved. `awaitWalks()` looks again if there were no walks.
 */
export function strictnessSlider() {
  let preview, saved, chosen;
  const outcome = h("div.stack", { role: "status" }, h("p.quiet", "Looking at the recent walks…"));
  const oninput = () => {
    chosen = preview.steps[slider.value].strictness;
    draw();
  };
  const slider = h("input", { type: "range", "aria-label": "Strictness", disabled: true, oninput });
  const save = async () => {
    await change("PATCH", "/settings", { strictness: chosen });
    toast("Saved. It counts from the next walk.");
  };
  const draw = () => {
    const value = chosen ?? saved;
    const index = preview.steps.findIndex((step) => step.strictness === value);
    Object.assign(slider, { disabled: false, max: preview.steps.length - 1, value: index });
    slider.ariaValueText = named(value);
    const unsaved = value !== saved;
    fill(
      outcome,
      h(
        "p",
        h("strong", `${named(value)}. `),
        consequence(preview.walks, preview.steps[index], unsaved),
      ),
      preview.walks > 0 && shares(preview.steps[index]),
      unsaved &&
        h("div.actions", button("Save", whileBusy(save), { look: "primary", key: "strictness" })),
    );
  };
  // It takes seconds, so it is asked for only when what it was worked out against has changed.
  const load = async () => {
    try {
      preview = await get("/settings/strictness");
      saved = preview.current;
      draw();
    } catch (error) {
      fill(outcome, note("bad", error.message));
    }
  };
  const show = async (value) => {
    if (value === saved) return;
    [saved, chosen] = [value, undefined];
    slider.disabled = true;
    await load();
  };
  const awaitWalks = async () => preview?.walks === 0 && load();
  const ends = h("div.ends", h("small", "Names more walks"), h("small", "Makes fewer mistakes"));
  return {
    element: h("div.stack.strictness", h("div", h("h3", "Strictness"), slider, ends), outcome),
    show,
    awaitWalks,
  };
}

function named(value) {
  if (value === 0) return "Standard";
  return value > 0 ? `Stricter (+${value})` : `Looser (−${-value})`;
}

function consequence(walks, step, unsaved) {
  const risk = step.strictness < 0 ? "A stranger is likelier to be given a resident’s name. " : "";
  if (!walks) return `${risk}Once there are walks, this shows what it would have made of them.`;
  const recent = count(walks, "recent walk");
  const effect = unsaved ? `It would have changed ${step.changed} of ${recent}` : `Of ${recent}`;
  const wrong = step.wrong ? `, with ${count(step.wrong, "name")} that you said was wrong` : "";
  return `${risk}${effect}${wrong}:`;
}

const shares = (step) =>
  h(
    "div",
    h(
      "div.shares",
      OUTCOMES.map(
        ([key, look]) => step[key] > 0 && h(`span.${look}`, { style: { flex: step[key] } }),
      ),
    ),
    h(
      "div.legend",
      OUTCOMES.map(([key, look, word]) => h(`span.${look}`, `${step[key]} ${word}`)),
    ),
  );
