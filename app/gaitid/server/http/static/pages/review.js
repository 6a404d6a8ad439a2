// Walks without a name, and teaching from them.

import { get, shared } from "../api.js";
import { askWho, confirm, dismiss, reject, undo } from "../corrections.js";
import { fill, h } from "../dom.js";
import { setupOf } from "../findings.js";
import { avatar, badge, badges, button, card, complain, empty, heading } from "../widgets.js";
import { capital, clock, count, dateTime, day, joined, strides, where, who } from "../words.js";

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
        shown.map((walk) => reviewRow(walk, actions(walk), id)),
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
    const subtitle = `${count(waiting, "walk")} without a name. What you confirm is learned.`;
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

const ruledOut = (walk, name) => walk.corrections.some((one) => !one.was && one.name === name);

/** The resident whom an uncertain walk is nearest to. */
const nearest = (walk) =>
  walk.outcome === "uncertain" && !ruledOut(walk, walk.candidate) && walk.candidate;

const ownerOf = (walk) => walk.owner ?? (walk.replay ? null : setupOf(walk.sensor)?.owner);

/** Within a card the outcome is the same, so a row leads with what tells it from the others. */
function reviewRow(walk, actions, list) {
  const [near, owner] = [!walk.walker && nearest(walk), ownerOf(walk)];
  const today = day(walk.seen_at) === "Today";
  const date = new Date(walk.seen_at * 1000).toLocaleDateString([], {
    day: "numeric",
    month: "short",
  });
  const chance = walk.confidence == null ? "" : ` (${Math.round(100 * walk.confidence)}%)`;
  const seconds = Math.max(walk.end - walk.start, 1);
  const named = [`${owner}-`.toLowerCase(), ""].find((start) => walk.sensor.startsWith(start));
  const sensor = owner ? `${owner}’s ${walk.sensor.slice(named.length)}` : walk.sensor;
  const place = walk.room || walk.source ? where(walk) : sensor;
  const link = h(
    "a.walk",
    { href: `#/walk/${encodeURIComponent(walk.walk_id)}`, "data-key": list + walk.walk_id },
    avatar(walk.walker, walk.walker_id, walk.outcome),
    h(
      "span.text",
      h(
        "span.line",
        h("strong", joined((walk.walker || walk.corrections.length) && who(walk), place)),
        near && badge(`Nearest ${near}${chance}`),
        walk.activity && walk.activity !== "walking" && badge(capital(walk.activity)),
        badges(walk),
      ),
      h(
        "small",
        joined(
          (owner || !walk.source) && place.toLowerCase() !== sensor.toLowerCase() && sensor,
          `${strides(walk)} in ${Math.round(seconds)} s`,
        ),
      ),
    ),
    h(
      "time",
      { title: dateTime(walk.seen_at) },
      today ? clock(walk.seen_at) : `${date}, ${clock(walk.seen_at)}`,
    ),
  );
  return h("li", link, h("div.actions", actions));
}

function actionsFor(walk) {
  const near = nearest(walk);
  const owner = !ruledOut(walk, walk.owner) && walk.owner;
  return [
    owner &&
      button(`It was ${owner}`, () => confirm([walk], owner).catch(complain), {
        key: keyOf("owner", [walk]),
      }),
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
