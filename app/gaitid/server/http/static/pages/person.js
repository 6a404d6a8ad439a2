// One person: their walking, their single enrolments, and what gaitid has learned of them by itself.

import { get } from "../api.js";
import { fill, h, icon } from "../dom.js";
import { enrol } from "../enrolling.js";
import { strandedBy } from "../findings.js";
import { forget, merge, move, placeName, remove, rename, setGuest, unlearn } from "../mending.js";
import { mobilityCards } from "../mobility.js";
import { avatar, badge, button, card, empty, heading, note } from "../widgets.js";
import { ago, count, joined, strideWord, strides } from "../words.js";

const SHOWN = 8;

const samePlace = (one) => (other) => one.kind === other.kind && one.placement === other.placement;

export const action = (person, label, run, look) =>
  button(label, () => run(person), {
    look,
    key: `${label}-${person.id}-${person.name}`,
    name: `${label}: ${person.name}`,
  });

export function readiness(person) {
  if (person.guest) return badge("Guest", "info");
  if (person.enrolments.some(strandedBy))
    return h("a.badge.warn", { href: "#/sensors" }, "Not in use");
  const enough = person.enrolments.length > 0 && person.enrolments.every((one) => one.enough);
  return enough ? badge("Ready", "good") : badge("Needs more", "warn");
}

/** A bar for each kind and placement that knows a person, or has yet to learn them. */
export function amounts({ enrolments, learned, awaited }) {
  const onlyLearned = learned.filter((one) => !enrolments.some(samePlace(one)));
  const notBegun = awaited.filter((one) => !learned.some(samePlace(one)));
  return [
    enrolments.map((one) => {
      const more = learned.find(samePlace(one));
      return bar(one, one.enough ? "good" : "warn", more && `${more.strides} learned`);
    }),
    [...onlyLearned, ...notBegun].map((one) =>
      bar(
        { strides: 0, ...one },
        one.in_use ? "good" : "info",
        one.in_use ? "learned" : "learning",
      ),
    ),
  ];
}

function bar(one, tone, remark) {
  const { kind, strides: value, strides_wanted: max } = one;
  const amount = value >= max ? strides(one) : `${value} of ${count(max, strideWord(kind))}`;
  return h(
    "div.enrolment",
    h("span", placeName(one)),
    h("small", joined(amount, remark)),
    h(`progress.${tone}`, { value, max, "aria-label": placeName(one) }),
  );
}

export function openPerson({ root, id, live }) {
  let all = false;
  const back = () => h("a.back", { href: "#/people", "data-key": "back" }, icon("back"), "People");
  const showAll = () => {
    all = true;
    redraw();
  };
  const draw = async () => {
    const [{ people }, { learning }] = await Promise.all([get("/people"), get("/settings")]);
    const person = people.find((one) => one.id === id);
    if (!person) {
      const text = "They have been forgotten, or merged with somebody else.";
      return fill(root, back(), h("section.card", empty("people", "Nobody is here", text)));
    }
    const [{ enrolments, advice }, walking] = await Promise.all([
      get(`/people/${id}/enrolments`),
      mobilityCards(person, () => redraw()),
    ]);
    const shown = enrolments.toReversed().slice(0, all ? undefined : SHOWN);
    const others = people.filter((one) => one !== person);
    fill(
      root,
      back(),
      heading(
        h("span.line", avatar(person.name, id), person.name, readiness(person)),
        person.guest ? "Named when seen, but has no presence and is not learned from." : "",
        action(person, "Add walks", ({ name }) => enrol(name), "primary"),
      ),
      walking,
      card(
        "Enrolments",
        null,
        h(
          "div.stack",
          advice.map((one) => note("info", h("strong", `${placeName(one)}. `), one.sentence)),
          enrolments.length
            ? h("ul.rows", shown.map(enrolmentRow))
            : h("p.quiet", "Nothing is enrolled."),
          shown.length < enrolments.length &&
            button(`Show all ${enrolments.length}`, showAll, { look: "quiet", key: "all" }),
        ),
      ),
      (!person.guest || person.learned.length > 0) && learnedCard(person, learning),
      h(
        "div.actions",
        action(person, "Rename", rename),
        action(person, person.guest ? "Make a resident" : "Make a guest", setGuest),
        others.length > 0 && action(person, "Merge…", merge),
        action(person, "Forget", forget, "risky"),
      ),
    );
  };
  const redraw = live(draw, "people", "settings", "mobility");
}

const row = (title, facts, ...actions) =>
  h(
    "li.person-row",
    h("span.text", h("strong", title), h("small", facts)),
    actions.length > 0 && h("div.actions", actions),
  );

function enrolmentRow(one) {
  const title =
    one.origin === "confirmed" ? "A walk that you confirmed" : one.source || `Enrolment ${one.id}`;
  const act = (label, run, look) =>
    button(label, () => run(one, title), {
      look,
      key: `${label}-${one.id}-${one.placement}`,
      name: `${label}: ${title}`,
    });
  return row(
    title,
    joined(placeName(one), strides(one), ago(one.created_at)),
    act("Move…", move),
    act("Remove", remove, "risky"),
  );
}

function learnedCard(person, learning) {
  const { learned, awaited } = person;
  const learnedRow = (one) =>
    row(
      placeName(one),
      joined(
        `${strides(one)} from ${count(one.walks, "walk")}`,
        `the latest ${ago(one.last_at)}`,
        !one.in_use && `used from ${one.strides_wanted}`,
      ),
      button("Unlearn", () => unlearn(person, one), {
        look: "risky",
        key: `unlearn-${one.kind}-${one.placement}`,
        name: `Unlearn: ${placeName(one)}`,
      }),
    );
  const waiting = (one) =>
    note(
      "info",
      h("strong", `${placeName(one)}. `),
      `It learns ${person.name} as they pass with a phone or wearable, or you can add walks. ` +
        "Until then, a stranger there is uncertain, and raises the alarm only if " +
        `${person.name} is known to be elsewhere.`,
    );
  return card(
    "Learned by itself",
    null,
    h(
      "div.stack",
      !learning &&
        note("info", "Learning is off in ", h("a", { href: "#/settings" }, "Settings"), "."),
      awaited.map(waiting),
      learned.length
        ? h("ul.rows", learned.map(learnedRow))
        : h(
            "p.quiet",
            "Nothing yet. A walk is learned only when another sensor makes sure who it is.",
          ),
    ),
  );
}
