// Episodes without a sure name, one row each, and what can be said of them.

import { get, shared } from "../api.js";
import { askWho, dismiss } from "../corrections.js";
import { fill, h } from "../dom.js";
import { answers, episodeRow, keyOf, targets, undoButton } from "../episodes.js";
import { button, card, complain, empty, heading } from "../widgets.js";
import { count, when } from "../words.js";

export const title = "Review";

const SHOWN = 3;
const SHOWN_IN = { probable: 1, done: 1 };

export function open({ root, live }) {
  const opened = new Set();
  /** A card with the first few rows, and a button for the rest. */
  const section = (list, name, hint, episodes, aside, actions = answers) => {
    const shown = opened.has(list) ? episodes : episodes.slice(0, SHOWN_IN[list] ?? SHOWN);
    const showAll = () => opened.add(list) && redraw();
    const row = (episode) => episodeRow(episode, { time: when, actions: actions(episode), list });
    return (
      episodes.length > 0 &&
      card(
        [name, hint && h("small", hint)],
        episodes.length > 1 && aside,
        h("ul.rows", shown.map(row)),
        shown.length < episodes.length &&
          button(`Show all ${episodes.length}`, showAll, { look: "quiet", key: `all-${list}` }),
      )
    );
  };
  const queue = (list, name, hint, episodes) =>
    section(list, name, hint, episodes, dismissAll(list, episodes));
  const repeat = (visits) => {
    const { id, began_at: first } = visits.at(-1);
    const hint = `${visits.length} visits that look alike, since ${when(first)}`;
    const nameAll = button("These were…", () => askWho(targets(...visits)), {
      look: "primary",
      key: keyOf("all", visits),
    });
    const aside = h("div.actions", nameAll, dismissAll(id, visits));
    return section(id, "Repeat visitor", hint, visits, aside);
  };
  const draw = async () => {
    const { visitors, uncertain, probable, corrected, waiting, grouped } =
      await get("/review/episodes");
    const subtitle = `${waiting} to name. What you confirm is learned.`;
    const [repeats, singles] = [true, false].map((is) =>
      visitors.filter((visits) => visits.length > 1 === is),
    );
    fill(
      root,
      heading("Review", waiting ? subtitle : ""),
      !waiting && !probable.length && nothing(),
      repeats.map(repeat),
      queue("unknown", "Unknown walkers", null, singles.flat()),
      queue("uncertain", "Not sure who", null, uncertain),
      queue("probable", "Probably right", "Named only because of whose sensor it was", probable),
      section("done", "Already reviewed", null, corrected, null, (one) => undoButton(one)),
    );
    if (!grouped) redraw();
  };
  const redraw = live(draw, "history", "people", "decision", "alert");
}

const dismissAll = (list, episodes) =>
  button("Dismiss all", () => dismiss(targets(...episodes)).catch(complain), {
    look: "quiet",
    key: keyOf(list, episodes),
  });

function nothing() {
  const days = count(shared.status.retention.review_days, "day");
  const text = `Walks without a name wait here for ${days}. To correct a wrong name, open it from History.`;
  return h("section.card", empty("check", "Nothing to review", text));
}
