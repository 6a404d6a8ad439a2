// Why a walk was decided as it was, in plain words.

const ACTIVITIES = { walking: "Walking", stairs: "On the stairs", running: "Running" };

export const activityWord = (walk) => ACTIVITIES[walk.activity] ?? walk.activity;

/** Nothing is ever certain, so the ends are not rounded to 0 and 100. */
export function chance(probability) {
  if (probability > 0.99) return "Over 99%";
  return probability < 0.01 ? "Under 1%" : `${Math.round(100 * probability)}%`;
}

/** The outcome and its chief cause. `evidence` is missing once the strides have expired. */
export function verdict(walk, evidence) {
  const { outcome, person, candidate } = walk.sighting ?? walk;
  if (walk.probably) return probable(person);
  if (outcome === "identified") return `gaitid took this for ${person}.`;
  if (evidence?.crowded) return "More than one person may have been walking, so nobody is named.";
  if (walk.basis === "incomplete" && !walk.sighting)
    return `Nobody whom ${walk.sensor} knows walks like this, but it does not know every resident yet.`;
  if (!candidate) return "There was nobody to compare this walk with.";
  if (outcome === "unknown") return "Nobody who is enrolled walks like this.";
  if (walk.activity === "stairs" || walk.activity === "running")
    return `People move differently ${walk.activity === "stairs" ? "on stairs" : "when they run"}, so gaitid cannot tell who this was.`;
  const [best, second] = evidence?.scores ?? [];
  if (second && second.score >= evidence.accept)
    return `${best.name} and ${second.name} both fit, so neither is named.`;
  return `${candidate} came nearest, but gaitid is not sure enough to say so.`;
}

const probable = (name) =>
  `This was probably ${name}. The walk alone is not clear enough, but the sensor is theirs.`;

export function episodeVerdict(episode) {
  const { walker, outcome, nearest, confirmed, probably, ruled_out: ruledOut } = episode;
  const covers = `These ${episode.walks} walks seem to be one person’s, so a correction covers them all.`;
  if (confirmed || (ruledOut.length && !walker)) return `It is as you have said. ${covers}`;
  if (probably) return `${probable(walker.name)} ${covers}`;
  if (walker) return `gaitid took this for ${walker.name}. ${covers}`;
  if (outcome === "unknown") return `Nobody who is enrolled walks like this. ${covers}`;
  const near = nearest ? `${nearest.name} came nearest, but gaitid` : "gaitid";
  return `${near} is not sure enough to give a name. ${covers}`;
}

/** What the outcome rests on. */
export function grounds(walk) {
  const earlier = `earlier walks on ${walk.sensor} since it was last put down`;
  const own = {
    walk: "this walk alone",
    wearing: `this walk and the ${earlier}`,
    owner: `this walk, any ${earlier}, and the fact that it belongs to ${walk.owner}`,
  }[walk.basis ?? "walk"];
  if (!walk.sighting) return walk.candidate && own && `That rests on ${own}.`;
  const others = new Intl.ListFormat("en").format(walk.sighting.walks.map((one) => one.sensor));
  return (
    `The same steps were seen by ${others} at the same moment, so the evidence was added up. ` +
    (own ? `This sensor’s part rests on ${own}.` : "")
  );
}
