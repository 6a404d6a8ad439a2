// One walk: what it looked like, every score, and its corrections.

import { get, shared } from "../api.js";
import { curves, footprints, scoreScale } from "../charts.js";
import { askWho, reject, undo } from "../corrections.js";
import { fill, h, icon } from "../dom.js";
import { activityWord, chance, grounds, verdict } from "../reasons.js";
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
    const { decision: walk, evidence, learned_as: learnedAs } = found;
    fill(
      root,
      back,
      heading(
        h(
          "span.line",
          avatar(walk.walker, walk.walker_id, (walk.sighting ?? walk).outcome),
          h("span", who(walk)),
          badges(walk),
        ),
        joined(
          dateTime(walk.seen_at),
          where(walk),
          strides(walk),
          walk.activity !== "walking" && activityWord(walk),
        ),
        evidence && actions(walk),
      ),
      h(
        "div.stack",
        walk.corrections.map((correction) => said(walk, correction)),
        learnedAs &&
          note(
            "info",
            `gaitid learned from this walk, since other evidence showed that it was ${learnedAs}’s.`,
          ),
        !evidence && missing(walk),
      ),
      why(walk, evidence),
      evidence && picture(evidence, onchange),
      h("div.columns", evidence?.scores.length > 0 && scores(walk, evidence), details(walk)),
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
      ? `This walk cannot be drawn or corrected, because its strides are no longer kept. They go after ${days}, or when somebody is forgotten.`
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

function why(walk, evidence) {
  const { candidate, confidence } = walk.sighting ?? walk;
  const other = ({ walk_id: id, sensor, outcome }) =>
    h(
      "li",
      h(
        "a",
        { href: `#/walk/${encodeURIComponent(id)}`, "data-key": id },
        `The same walk on ${sensor}`,
      ),
      h("small", ` (alone: ${outcome === "identified" ? "named" : outcome})`),
    );
  return card(
    "Why",
    null,
    h(
      "div.why",
      h(
        "div.stack",
        h("p", h("strong", verdict(walk, evidence)), " ", grounds(walk)),
        walk.sighting && h("ul", walk.sighting.walks.map(other)),
      ),
      candidate &&
        confidence != null &&
        h(
          "div.confidence",
          h("p", h("strong", chance(confidence)), h("small", ` likely to be ${candidate}`)),
          h("progress", { value: confidence, "aria-label": "Confidence" }),
        ),
    ),
  );
}

function scores(walk, evidence) {
  const remark = {
    wearing: "The scores include the earlier walks since the sensor was last put down.",
    owner: "An owner is named at a lower score than others.",
  }[walk.basis];
  return card("Scores", null, h("div.stack", scoreScale(evidence), remark && h("small", remark)));
}

function details(walk) {
  const facts = {
    [walk.sighting ? "This sensor said" : "Decided"]: walk.person ?? capital(walk.outcome),
    Activity: activityWord(walk),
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
