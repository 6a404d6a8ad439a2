// One walk: what it looked like, every score, and its corrections.

import { get, shared } from "../api.js";
import { curves, footprints, scoreScale } from "../charts.js";
import { askWho, reject, undo } from "../corrections.js";
import { fill, h, icon } from "../dom.js";
import {
  avatar,
  badges,
  button,
  card,
  complain,
  empty,
  heading,
  note,
  options,
} from "../widgets.js";
import { KINDS, capital, count, dateTime, joined, strides, where, who } from "../words.js";

export const title = "Walk";

export function open({ root, id, live }) {
  let over;
  const onchange = ({ target }) => (over = target.value) && redraw();
  const draw = async () => {
    const found = await get(`/walks/${id}`, { over }).catch((error) => {
      if (error.status !== 404) throw error;
      over = undefined;
    });
    const back = h("a.back", { href: "#/history", "data-key": "back" }, icon("back"), "History");
    if (!found)
      return fill(
        root,
        back,
        heading("Walk"),
        h(
          "section.card",
          empty(
            "history",
            "There is no such walk",
            "It may have expired, or its walker was forgotten.",
          ),
        ),
      );
    const { decision: walk, evidence } = found;
    fill(
      root,
      back,
      heading(
        h(
          "span.line",
          avatar(walk.walker, walk.walker_id, walk.outcome),
          h("span", who(walk)),
          badges(walk),
        ),
        joined(dateTime(walk.seen_at), where(walk), strides(walk)),
        evidence && actions(walk),
      ),
      h(
        "div.stack",
        walk.corrections.map((correction) => said(walk, correction)),
        !evidence && missing(walk),
      ),
      evidence && picture(evidence, onchange),
      h("div.columns", evidence && scores(walk, evidence), details(walk)),
    );
  };
  const redraw = live(draw, "history", "people");
}

function actions(walk) {
  const personId = walk.walker_id ?? walk.candidate_id;
  const name = walk.walker ?? walk.candidate;
  const ruledOut = walk.corrections.some((one) => one.person_id === personId && !one.was);
  const rejectable = name && !ruledOut && (walk.walker || walk.outcome !== "unknown");
  return [
    rejectable &&
      button(`Not ${name}`, () => reject(walk, personId, name).catch(complain), {
        glyph: "close",
        key: "not",
      }),
    button("This was…", () => askWho([walk]), { look: "primary", glyph: "check", key: "who" }),
  ];
}

function said(walk, { person_id: personId, name, was }) {
  const takeBack = button("Undo", () => undo(walk, personId).catch(complain), {
    look: "quiet",
    glyph: "undo",
    key: `undo-${personId}`,
  });
  const element = note("good", was ? `Confirmed as ${name}.` : `Marked as not ${name}.`);
  element.append(takeBack);
  return element;
}

function missing(walk) {
  const days = count(shared.status.retention.review_days, "day");
  return note(
    "info",
    walk.final
      ? `This walk cannot be drawn or corrected, because strides are kept for ${days} at most.`
      : "This walk is still going on. It is drawn as soon as it ends.",
  );
}

function picture({ picture: drawn, over, scores: everybody }, onchange) {
  if (drawn.type === "footprints")
    return card("Footprints", null, h("div.stack", footprints(drawn)));
  const shown = everybody.find((one) => one.name === over)?.person_id;
  const people = options(
    everybody.map((one) => [one.person_id, `Compare with ${one.name}`]),
    shown,
  );
  const choice =
    shown &&
    people.length > 1 &&
    h("select", { "aria-label": "Compare with", "data-key": "over", onchange }, people);
  return card("Strides", choice, h("div.stack", curves(drawn, over)));
}

function scores(walk, evidence) {
  return card(
    "Scores",
    null,
    h(
      "div.stack",
      h("p", reason(walk, evidence)),
      evidence.scores.length > 0 && scoreScale(evidence),
    ),
  );
}

function reason(walk, { scores: [best, second], accept, reject: lowest, crowded }) {
  if (crowded)
    return "More than one person may have been walking, so nobody is named and nothing is learned from it.";
  if (!best) return "There was nobody to compare this walk with.";
  if (walk.outcome === "identified")
    return `${best.name} passed the threshold${second ? ", clear of everybody else" : ""}.`;
  if (walk.outcome === "unknown") return "Nobody who is enrolled walks like this.";
  if (best.score >= lowest && best.score < accept)
    return `${best.name} came nearest, but not near enough to be named.`;
  return `The walk was too short, or ${best.score >= accept && second ? "two people scored too alike" : "too unclear"}, to name anybody.`;
}

function details(walk) {
  const facts = {
    Decided: walk.person ?? capital(walk.outcome),
    Sensor: joined(walk.sensor, KINDS[walk.kind]),
    Recording: walk.source,
    Placement: walk.placement !== "default" && walk.placement,
    Direction: walk.direction && joined(capital(walk.direction), walk.room && `to ${walk.room}`),
    Duration: `${(walk.end - walk.start).toFixed(1)} s`,
    Owner:
      walk.is_owner !== null && (walk.is_owner ? "Worn by its owner" : "Not worn by its owner"),
    Method: walk.method,
  };
  const known = Object.entries(facts).filter(([, value]) => value);
  return card(
    "Details",
    null,
    h(
      "dl.facts",
      known.map(([term, value]) => h("div", h("dt", term), h("dd", value))),
    ),
  );
}
