// One walk: what it looked like, every score, and its corrections.

import { get, shared } from "../api.js";
import { curves, footprints, scoreScale } from "../charts.js";
import { askWho, reject, undo } from "../corrections.js";
import { fill, h, icon } from "../dom.js";
import { episodeLink, targets } from "../episodes.js";
import { activityWord, chance, grounds, verdict } from "../reasons.js";
import {
  avatar,
  badges,
  button,
  card,
  choice,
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
  let alone = false;
  const onlyThis = ({ target }) => {
    alone = target.checked;
    redraw();
  };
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
    const { episode } = (walk.final && (await get(`/episodes/${id}`).catch(() => null))) || {};
    const covered = episode && !alone ? targets(episode) : [{ path: `/walks/${id}`, walks: 1 }];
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
        evidence && actions(walk, covered),
      ),
      h(
        "div.stack",
        episode?.walks > 1 && partOf(episode, evidence && onlyThis),
        walk.corrections.map((correction) => said(correction, covered)),
        learnedAs &&
          note(
            "info",
            walk.sighting
              ? `gaitid learned from this walk, since another sensor showed that it was ${learnedAs}’s.`
              : `This walk is among those that gaitid has learned as ${learnedAs}’s.`,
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

const partOf = (episode, onchange) =>
  h(
    "div.stack",
    note(
      "info",
      "This is one of ",
      h("a", { href: episodeLink(episode), "data-key": "all" }, `${episode.walks} walks in a row`),
      " that seem to be one person’s. A correction covers them all.",
    ),
    onchange && choice({ type: "checkbox", onchange }, "Correct only this walk"),
  );

// A key holds what its button acts on, so that the button is replaced when that changes.
const keyOf = (action, [{ path, walks }]) => `${action}-${path}-${walks}`;

function actions(walk, covered) {
  const personId = walk.walker_id ?? walk.candidate_id;
  const name = walk.walker ?? walk.candidate;
  const ruledOut = walk.corrections.some((one) => one.person_id === personId && !one.was);
  const rejectable = name && !ruledOut && (walk.walker || walk.outcome !== "unknown");
  return [
    rejectable &&
      button(`Not ${name}`, () => reject(covered, { id: personId, name }).catch(complain), {
        glyph: "close",
        key: keyOf("not", covered),
      }),
    button("This was…", () => askWho(covered), {
      look: "primary",
      glyph: "check",
      key: keyOf("who", covered),
    }),
  ];
}

function said({ person_id: personId, name, was }, covered) {
  const takeBack = button("Undo", () => undo(covered, personId).catch(complain), {
    look: "quiet",
    glyph: "undo",
    key: keyOf(`undo-${personId}`, covered),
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
  const picker =
    shown &&
    people.length > 1 &&
    h("select", { "aria-label": "Compare with", "data-key": "over", onchange }, people);
  return card("Strides", picker, h("div.stack", curves(drawn, over)));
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
    "Worn or laid": walk.placement !== "default" && walk.placement,
    Direction: walk.direction && joined(capital(walk.direction), walk.room && `to ${walk.room}`),
    Duration: `${(walk.end - walk.start).toFixed(1)} s`,
    Owner:
      walk.is_owner !== null && (walk.is_owner ? "Worn by its owner" : "Not worn by its owner"),
    "Compared by": walk.method,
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
