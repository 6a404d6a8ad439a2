// Numbers, times and decisions in words.

/** By kind, its title and its whole description. Both are filled before any page opens. */
export const KINDS = {};
export const KIND_SPECS = {};

export function setKinds(kinds) {
  Object.assign(KIND_SPECS, kinds);
  for (const [kind, { title }] of Object.entries(kinds)) KINDS[kind] = title;
}

export const count = (number, noun) =>
  `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;

export const strideWord = (kind) => KIND_SPECS[kind]?.stride_word ?? "stride";

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export function ago(unixS) {
  const seconds = Date.now() / 1000 - unixS;
  if (seconds < 60) return "just now";
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ago`;
  if (seconds < 86400) return `${Math.floor(seconds / 3600)} h ago`;
  return `${count(Math.floor(seconds / 86400), "day")} ago`;
}

export const clock = (unixS) =>
  new Date(unixS * 1000).toLocaleTimeString([], { timeStyle: "short" });

export const dateTime = (unixS) =>
  new Date(unixS * 1000).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });

export function day(unixS) {
  const date = new Date(unixS * 1000);
  if (date.toDateString() === new Date().toDateString()) return "Today";
  return date.toLocaleDateString([], { dateStyle: "full" });
}

/** The time, with the weekday or the date unless that is today. */
export function when(unixS) {
  const thisWeek = Date.now() / 1000 - unixS < 6 * 86400;
  const parts = thisWeek ? { weekday: "short" } : { day: "numeric", month: "short" };
  const date = new Date(unixS * 1000).toLocaleDateString([], parts);
  return day(unixS) === "Today" ? clock(unixS) : `${date} ${clock(unixS)}`;
}

export const listOf = (names) => new Intl.ListFormat("en").format(names);

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(Math.round(seconds), 1)}\u00a0s`;
  return `${Math.round(seconds / 60)}\u00a0min`;
}

/** "Ada’s phone" for `phone`, `ada-phone` or `adas-phone`, if it is hers. */
export function sensorName(id, owner) {
  if (!owner) return id;
  const name = owner.normalize("NFKD").toLowerCase().replace(/[^a-z0-9]/g, "");
  return `${owner}’s ${id.replace(new RegExp(`^${name}s?[-_.]`, "i"), "")}`;
}

export function who(walk) {
  if (walk.walker) return walk.probably ? `Probably ${walk.walker}` : walk.walker;
  const { outcome, person } = walk.sighting ?? walk;
  if (outcome === "identified") return `Not ${person}`;
  return outcome === "unknown" ? "Unknown walker" : "Not sure who";
}

export function where(walk) {
  if (walk.source) return walk.source.split(/[\\/]/).pop();
  if (walk.room === "outside") return walk.direction ? "Leaving" : "Outside";
  return walk.room ? capital(walk.room) : sensorName(walk.sensor, walk.owner);
}

export const isSending = (sensor) => ["ok", "problem"].includes(sensor.status);

export function aboutSensor(sensor) {
  const sides = [sensor.backward_to, sensor.forward_to].filter(Boolean);
  return joined(
    sensor.device === "phone" ? "Phone" : KINDS[sensor.kind],
    sensor.owner && `${sensor.owner}’s`,
    sides.length ? sides.map(capital).join(" ↔ ") : sensor.room && capital(sensor.room),
    sensor.placement,
  );
}

export const strides = (walk) => count(walk.strides, strideWord(walk.kind)).replace(" ", "\u00a0");
