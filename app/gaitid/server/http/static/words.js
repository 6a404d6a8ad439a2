// Numbers, times and decisions in words.

export const KINDS = { acceleration: "Wearable", floor: "Floor", markers: "Motion capture" };

export const count = (number, noun) =>
  `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;

export const strideWord = (kind) => (kind === "floor" ? "step" : "stride");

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

export function who(walk) {
  if (walk.walker) return walk.walker;
  if (walk.outcome === "identified") return `Not ${walk.person}`;
  return walk.outcome === "unknown" ? "Unknown walker" : "Uncertain";
}

export function where(walk) {
  if (walk.source) return walk.source.split(/[\\/]/).pop();
  if (walk.room === "outside") return walk.direction ? "Leaving" : "Outside";
  return walk.room ? capital(walk.room) : walk.sensor;
}

export const strides = (walk) => count(walk.strides, strideWord(walk.kind));
