// Everybody whom the home knows. With an id, one person's page.

import { get } from "../api.js";
import { fill, h } from "../dom.js";
import { enrol, lookalikeText } from "../enrolling.js";
import { forget, rename } from "../mending.js";
import { avatar, button, empty, heading, note } from "../widgets.js";
import { count, joined } from "../words.js";
import { action, amounts, openPerson, readiness } from "./person.js";

export const title = "People";

export function open(page) {
  if (page.id) return openPerson(page);
  const [head, warnings, list] = [h("div"), h("div.stack"), h("div.stack")];
  page.root.append(head, warnings, list);
  const add = (key) =>
    button("Enrol a person", () => enrol(), { look: "primary", glyph: "plus", key });
  const drawPeople = async () => {
    const { people } = await get("/people");
    const [residents, guests] = [false, true].map((is) => people.filter((p) => p.guest === is));
    const subtitle = joined(
      residents.length && count(residents.length, "resident"),
      guests.length && count(guests.length, "guest"),
    );
    fill(head, heading("People", subtitle, people.length > 0 && add("enrol")));
    const advice =
      "Walk past a live sensor for about a minute, or upload recordings of one person walking alone.";
    fill(
      list,
      people.length
        ? h("ul.people", [...residents, ...guests].map(personCard))
        : h("section.card", empty("people", "Nobody is enrolled yet", advice, add("first"))),
    );
  };
  const drawWarnings = async () => {
    const { lookalikes } = await get("/lookalikes");
    const pairs = new Map(
      lookalikes.map((pair) => [
        JSON.stringify([pair.kind, pair.person, pair.taken_for].sort()),
        pair,
      ]),
    );
    fill(
      warnings,
      [...pairs.values()].map((pair) => note("warn", lookalikeText(pair))),
    );
  };
  page.live(drawPeople, "people", "settings");
  page.live(drawWarnings, "people");
}

function personCard(person) {
  const href = `#/people/${person.id}`;
  return h(
    "li.card.person",
    h("span.line", avatar(person.name, person.id), h("h2", person.name), readiness(person)),
    h(
      "div.stack",
      amounts(person),
      h("a.person-more", { href, "data-key": href }, "Enrolments and what was learned"),
    ),
    h(
      "div.actions",
      action(person, "Add walks", ({ name }) => enrol(name)),
      action(person, "Rename", rename, "quiet"),
      action(person, "Forget", forget, "risky"),
    ),
  );
}
