// One walker's walks in a row, and the corrections that cover them all.

import { get } from "../api.js";
import { askWho, reject } from "../corrections.js";
import { fill, h, icon } from "../dom.js";
import {
  episodeBadges,
  extent,
  face,
  keyOf,
  route,
  targets,
  undoButton,
  whose,
} from "../episodes.js";
import { episodeVerdict } from "../reasons.js";
import { button, card, complain, empty, heading, note, walkRow } from "../widgets.js";
import { clock, day, joined } from "../words.js";

export const title = "Walks";

export function open({ root, id, live }) {
  const draw = async () => {
    const found = await get(`/episodes/${id}`).catch((error) => {
      if (error.status !== 404) throw error;
    });
    const back = h("a.back", { href: "#/history", "data-key": "back" }, icon("back"), "History");
    if (!found) {
      const why = "They may have expired, or their walker was forgotten.";
      const gone = empty("history", "There are no such walks", why);
      return fill(root, back, heading(title), h("section.card", gone));
    }
    const { episode, walks } = found;
    const when = `${day(episode.began_at)}, ${clock(episode.began_at)}–${clock(episode.seen_at)}`;
    fill(
      root,
      back,
      heading(
        h("span.line", face(episode), h("span", whose(episode)), episodeBadges(episode)),
        joined(when, route(episode), extent(episode)),
        actions(episode),
      ),
      h("div.stack", said(episode)),
      card("Why", null, h("p.why", episodeVerdict(episode))),
      card(
        "Each walk",
        null,
        h(
          "ul.rows",
          walks.map((walk) => walkRow(walk, { time: clock })),
        ),
      ),
    );
  };
  live(draw, "history", "people", "decision");
}

function actions(episode) {
  const person = episode.walker ?? episode.nearest;
  return [
    person &&
      button(`Not ${person.name}`, () => reject(targets(episode), person).catch(complain), {
        glyph: "close",
        key: keyOf("not", [episode]),
      }),
    button("This was…", () => askWho(targets(episode)), {
      look: "primary",
      glyph: "check",
      key: keyOf("who", [episode]),
    }),
  ];
}

function said(episode) {
  const told = (text, personId) => {
    const element = note("good", text);
    element.append(undoButton(episode, personId));
    return element;
  };
  return [
    episode.confirmed && told(`Confirmed as ${episode.walker.name}.`, episode.walker.id),
    episode.ruled_out.map(({ id, name }) => told(`Marked as not ${name}.`, id)),
    episode.dismissed && told("Dismissed from Review."),
  ];
}
