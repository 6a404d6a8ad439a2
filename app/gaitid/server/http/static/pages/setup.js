// From nothing to one's own name: add a phone, connect it, walk, and be recognised.

import { emit, events, get, send, shared, sleep } from "../api.js";
import { lines } from "../charts.js";
import { confirmFirst, form, nameInput, openDialog } from "../dialogs.js";
import { fill, h, icon } from "../dom.js";
import { enrolOn } from "../enrolling.js";
import { NETWORK_RISK, change, findingNote, setupOf } from "../findings.js";
import { addButton, done, freeId, instructionList, setupLink } from "../sensor_dialogs.js";
import {
  avatar,
  button,
  choice,
  complain,
  field,
  heading,
  note,
  toast,
  whileBusy,
} from "../widgets.js";
import { isSending } from "../words.js";

export const title = "Set up";

const STEPS = ["Add your phone", "Connect it", "Show how you walk", "See your name"];
const [ADD, CONNECT, ENROL, TRY] = STEPS.keys();
const POLL_MS = 700;

/** A phone's address is a secret that the server gives once. It is kept until its page is left. */
const addresses = new Map();

/** Where a home without people should start, unless it has sensors of other sorts. */
export function firstRunLink() {
  const phone = shared.setups.find((setup) => setup.device === "phone" && setup.owner);
  return (phone || !shared.setups.length) && setupLink(phone?.id ?? "");
}

export function open(page) {
  const head = h("div");
  const steps = STEPS.map(() => ({ head: h("header"), body: h("div.stack") }));
  page.root.classList.add("setup");
  page.root.append(
    head,
    h(
      "ol.stack",
      steps.map((step) => h("li.card", step.head, step.body)),
    ),
  );
  const show = (reached, summaries, ...content) => {
    steps.forEach((step, index) => {
      const past = index < reached;
      step.head.parentElement.ariaCurrent = index === reached ? "step" : null;
      fill(
        step.head,
        h(`span.step.${past ? "past" : "open"}`, past ? icon("check") : index + 1),
        h("h2", STEPS[index], past && h("small", summaries[index])),
      );
      fill(step.body, index === reached && content);
    });
  };
  if (page.id) follow(page, head, show);
  else begin(page, head, show);
}

function begin({ root, live }, head, show) {
  const first = !shared.setups.length;
  fill(
    head,
    first
      ? heading("Welcome to gaitid", "Five minutes and a phone, and it will know you by your walk.")
      : heading("Add a phone", "Its owner should be here, to walk for a minute."),
  );
  const other = h("p.quiet", "Have a floor or a sensor board instead?");
  if (first) root.append(h("div.actions", other, addButton("plain")));
  let drawn = false;
  live(async () => {
    if (drawn) return;
    const settings = await get("/settings");
    show(ADD, [], settings.locked ? note("warn", settings.locked) : phoneForm(settings));
    drawn = true;
  });
}

function phoneForm({ phones, supervised }) {
  const submit = async (data) => {
    const owner = data.get("name").trim();
    const lan = data.get("lan") === "yes" || undefined;
    const body = { id: freeId(`${owner} phone`), device: "phone", owner, lan };
    const added = await change("POST", "/sensors", body);
    addresses.set(added.id, added);
    location.replace(setupLink(added.id));
  };
  const way = (value, label, hint) =>
    choice({ type: "radio", name: "lan", value, required: true }, label, hint);
  return form(null, "Add my phone", submit, [
    !supervised &&
      note(
        "warn",
        "Phones are only heard while ",
        h("code", "gaitid up"),
        " runs, and it does not.",
      ),
    field("Your name", nameInput("")),
    !phones.lan &&
      h(
        "div.field",
        { role: "radiogroup", "aria-label": "How will the phone reach this computer?" },
        h("span", "How will the phone reach this computer?"),
        way("yes", "Over my home network", `This opens port ${phones.port} to it. ${NETWORK_RISK}`),
        way("no", "Through my own tunnel or proxy", "Nothing is opened to the network."),
      ),
  ]);
}

function follow({ id, signal, live }, head, show) {
  const trace = h("div.signal");
  let sending, greeted, earlier;
  signal.addEventListener("abort", () => addresses.delete(id));
  const draw = async () => {
    const setup = setupOf(id);
    if (setup?.device !== "phone") return location.replace("#/sensors");
    const [{ sensors }, { people }, { decisions }] = await Promise.all([
      get("/sensors"),
      get("/people"),
      get("/decisions", { sensor: id, limit: 1, early: true }),
    ]);
    const person = people.find((one) => one.name.toLowerCase() === setup.owner?.toLowerCase());
    const enrolled = person?.enrolments.some(
      (one) => one.kind === setup.kind && one.placement === (setup.placement ?? "default"),
    );
    // The walk that was enrolled, or that came before this page, proves nothing.
    if (!enrolled || !earlier) earlier = [decisions[0]?.walk_id];
    const walk = decisions.find((one) => !earlier.includes(one.walk_id));
    if (walk?.person && walk.candidate_id === person?.id) greeted = walk;
    // Without a rate it is only the producer that has been heard, and not the phone.
    sending = sensors.some((sensor) => sensor.id === id && isSending(sensor) && sensor.rate_hz);

    const summaries = [id, "Receiving", `${setup.owner} is enrolled`];
    fill(
      head,
      heading(
        setup.owner ? `${setup.owner}’s phone` : id,
        null,
        renewButton(setup, () => sending),
      ),
    );
    if (greeted) show(TRY, summaries, greeting(greeted));
    else if (!sending) show(CONNECT, summaries, connecting(setup));
    else if (!setup.owner) show(ENROL, summaries, unowned());
    else show(enrolled ? TRY : ENROL, summaries, enrolled ? trying(setup, walk) : enrolling(setup));
    if (sending && !greeted) head.parentElement.querySelector("[aria-current]").append(trace);
    else trace.remove();
  };
  live(draw, "sensors", "people", "decision", "history", "settings");
  const follows = () => addresses.has(id) && renewAddress(id).catch(complain);
  events.addEventListener("network-opened", follows, { signal });

  (async () => {
    while (!signal.aborted) {
      await sleep(POLL_MS);
      if (greeted || document.hidden || !sending) continue;
      const heard = await get(`/sensors/${id}/signal`).catch(() => null);
      if (heard?.type === "lines") fill(trace, lines(heard));
    }
  })();
}

async function renewAddress(id) {
  addresses.set(id, await send("POST", `/sensors/${id}/token`));
  emit("settings");
}

function renewButton(setup, isReceiving) {
  const renew = async () => {
    await renewAddress(setup.id);
    if (!isReceiving()) return;
    const dialog = openDialog(`Connect ${setup.id}`);
    dialog.show(pairing(setup, addresses.get(setup.id)), done(dialog));
  };
  const ask = () =>
    confirmFirst(
      "Make a new address?",
      "The old one stops working, so the app on the phone needs the new one.",
      "Make a new address",
      renew,
    );
  return button("New address", ask, { key: "renew" });
}

const pairing = (setup, address) =>
  h(
    "div.stack",
    h(
      "div.pairing",
      instructionList(setup.instructions),
      address &&
        h(
          "figure",
          h("img", { src: address.qr, alt: "The phone’s address as a QR code" }),
          h("small", "The push URL. Scan it with the phone’s camera, and copy it."),
        ),
    ),
    address
      ? addressField(address)
      : h(
          "p.quiet",
          "This phone’s address is a secret and was shown once. If the app does not have it yet, choose New address.",
        ),
  );

function connecting(setup) {
  const hinders = ({ status, mend }) => (mend ? mend.action === "open_lan" : status === "problem");
  return [
    pairing(setup, addresses.get(setup.id)),
    setup.findings.filter(hinders).map((finding) => findingNote(setup, finding)),
    h("p.waiting", { role: "status" }, "Waiting for the phone…"),
  ];
}

function addressField({ push_url: address, other_urls: others }) {
  const input = h("input", { value: address, readonly: true, "aria-label": "The phone’s address" });
  const copy = () => {
    input.select();
    // The newer clipboard API is missing on plain HTTP.
    if (document.execCommand("copy")) toast("Copied. Keep it to yourself.");
  };
  return [
    h("div.line.address", input, button("Copy", copy, { glyph: "copy", key: "copy" })),
    others.length > 0 &&
      h(
        "details",
        h("summary", "If the phone cannot reach that address"),
        others.map((other) => h("p", other)),
      ),
  ];
}

const enrolButton = (setup, label, look) =>
  button(
    label,
    whileBusy(() => enrolOn(setup.owner, setup.id)),
    { look, key: "enrol" },
  );

const unowned = () => [
  h("p", "This phone has no owner. Enrol each person who carries it."),
  h("div.actions", h("a.button.primary", { href: "#/people" }, "Go to People")),
];

/** A phone is in a pocket, unless its placement says otherwise. */
const isInPocket = ({ placement }) => !placement || placement.includes("pocket");

const enrolling = (setup) => [
  h(
    "p",
    isInPocket(setup)
      ? "Press Start, put the phone in the trouser pocket where you usually carry it, "
      : `Press Start, wear it where you always will (${setup.placement}), `,
    "and walk as you always do for about a minute. Up and down a hallway is fine.",
  ),
  h("div.actions", enrolButton(setup, "Start", "primary")),
];

const trying = (setup, walk) => [
  h(
    "p",
    "Stand still for a moment, then walk twenty steps or so with ",
    isInPocket(setup) ? "the phone in the same pocket." : "it in the same place.",
  ),
  walk?.final &&
    !walk.walker &&
    note(
      "info",
      "That walk was not clear enough. Try a longer one, or teach it more of your walking.",
    ),
  h(
    "div.actions",
    h("p.waiting", { role: "status" }, walk && !walk.final ? "Walking…" : "Waiting for a walk…"),
    enrolButton(setup, "Teach it more", "quiet"),
  ),
];

const greeting = (walk) =>
  h(
    "div.empty.greeting",
    { role: "status" },
    avatar(walk.person, walk.candidate_id),
    h("h2", `Hello, ${walk.person}`),
    h("p", "gaitid recognised your walk. From now on it does so by itself."),
    h(
      "div.actions",
      h("a.button.primary", { href: "#/" }, "See who is home"),
      h("a.button", { href: setupLink("") }, "Add another phone"),
      h("a.button", { href: "#/settings" }, "Connect Home Assistant"),
    ),
  );
