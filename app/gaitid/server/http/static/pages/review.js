// Walks without a name, and teaching from them.

import { get, shared } from "../api.js";
import { askWho, dismiss, reject, undo } from "../corrections.js";
import { fill, h } from "../dom.js";
import { button, card, complain, empty, heading, walkRow } from "../widgets.js";
import { clock, count, day } from "../words.js";

export const title = "Review";

const SHOWN = 5;

export function open({ root, live }) {
  const opened = new Set();
  /** The first few rows, and a button for the rest. */
  const rows = (id, walks, actions) => {
    const shown = opened.has(id) ? walks : walks.slice(0, SHOWN);
    const showAll = () => opened.add(id) && redraw();
    return [
      h(
        "ul.rows",
        shown.map((walk) => walkRow(walk, { actions: actions(walk), list: id })),
      ),
      shown.length < walks.length &&
        button(`Show all ${walks.length}`, showAll, { look: "quiet", key: `all-${id}` }),
    ];
  };
  const draw = async () => {
    const { visitors, uncertain, corrected, waiting, grouped } = await get("/review");
    const repeats = visitors.filter((visitor) => visitor.walks.length > 1);
    const singles = visitors
      .filter((visitor) => visitor.walks.length === 1)
      .map((visitor) => visitor.walks[0]);
    const subtitle = `${count(waiting, "walk")} without a name. gaitid learns only from what you confirm.`;
    const section = (name, walks) =>
      walks.length > 0 &&
      card(name, walks.length > 1 && dismissAll(walks, name), rows(name, walks, actionsFor));
    fill(
      root,
      heading("Review", waiting ? subtitle : ""),
      !waiting && nothing(),
      repeats.map(({ id, walks }) =>
        card(
          [
            "Repeat visitor",
            h(
              "small",
              `${walks.length} walks that look alike, since ${day(walks.at(-1).seen_at).replace("Today", clock(walks.at(-1).seen_at))}`,
            ),
          ],
          h(
            "div.actions",
            button("These were…", () => askWho(walks), {
              look: "primary",
              key: keyOf("who", walks),
            }),
            dismissAll(walks, id),
          ),
          rows(id, walks, actionsFor),
        ),
      ),
      section("Unknown walkers", singles),
      section("Uncertain walks", uncertain),
      corrected.length > 0 && card("Already reviewed", null, rows("done", corrected, undoFor)),
    );
    if (!grouped) redraw();
  };
  const redraw = live(draw, "history", "people", "decision");
}

// A key names every walk that its button acts on, so that the button is replaced when they change.
const keyOf = (action, walks) => [action, ...walks.map((walk) => walk.walk_id)].join();

const dismissAll = (walks, id) =>
  button("Dismiss all", () => dismiss(walks).catch(complain), {
    look: "quiet",
    key: keyOf(id, walks),
  });

function actionsFor(walk) {
  const ruledOut = walk.corrections.some(
    (correction) => correction.person_id === walk.candidate_id,
  );
  const near = walk.outcome === "uncertain" && !ruledOut && walk.candidate;
  return [
    button("This was…", () => askWho([walk]), { key: keyOf("who", [walk]) }),
    near &&
      button(`Not ${near}`, () => reject(walk, walk.candidate_id, near).catch(complain), {
        key: keyOf("not", [walk]),
      }),
    button("Dismiss", () => dismiss([walk]).catch(complain), {
      look: "quiet",
      key: keyOf("dismiss", [walk]),
    }),
  ];
}

const undoFor = (walk) =>
  button("Undo", () => undo(walk).catch(complain), {
    look: "quiet",
    glyph: "undo",
    key: keyOf("undo", [walk]),
  });

function nothing() {
  const days = count(shared.status.retention.review_days, "day");
  const text = `Unknown and uncertain walks wait here for ${days}. To correct a wrong name, open that walk from History.`;
  return h("section.card", empty("check", "Nothing to review", text));
}
