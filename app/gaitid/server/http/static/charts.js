// Drawings in SVG. Lines stretch with their box and labels are HTML, so both suit any width.

import { h, svg } from "./dom.js";
import { count } from "./words.js";

const MAX_STEPS = 5;

function extent(numbers) {
  let [low, high] = [Infinity, -Infinity];
  for (const number of numbers) {
    if (number !== null) [low, high] = [Math.min(low, number), Math.max(high, number)];
  }
  return low <= high ? [low, high] : [0, 0];
}

/** Round values that enclose all the `values` and span `least` or more, the highest first. */
export function roundTicks(values, least) {
  const [lowest, highest] = extent(values);
  const pad = Math.max(0, least - (highest - lowest)) / 2;
  const [low, high] = [lowest - pad, highest + pad];
  const unit = 10 ** Math.floor(Math.log10((high - low) / MAX_STEPS));
  const steps = (step) => Math.ceil(high / step) - Math.floor(low / step);
  const step = [1, 2, 5, 10, 20].map((one) => one * unit).find((one) => steps(one) <= MAX_STEPS);
  const top = Math.ceil(high / step);
  return Array.from({ length: steps(step) + 1 }, (_, i) =>
    Number(((top - i) * step).toPrecision(12)),
  );
}

const signed = (number) => String(number).replace("-", "−");

/** Each line is `{look, values}`, drawn at the fractions `xs` of the width, or else evenly. */
function plot(label, lines, { xs, ticks, least }) {
  const levels = roundTicks(
    lines.flatMap((line) => line.values),
    least,
  );
  const [high, low] = [levels[0], levels.at(-1)];
  const y = (value) => ((100 * (high - value)) / (high - low)).toFixed(1);
  const path = (values) =>
    values.map((value, index) => {
      if (value === null) return "";
      const x = 1000 * (xs ? xs[index] : index / (values.length - 1));
      return `${values[index - 1] == null ? "M" : "L"}${x.toFixed(1)} ${y(value)}`;
    });
  return h(
    "div.plot",
    h(
      "div.y",
      levels.map((value) => h("span", signed(value))),
    ),
    svg(
      "svg",
      { viewBox: "0 0 1000 100", preserveAspectRatio: "none", role: "img", "aria-label": label },
      svg("path.rule", { d: levels.map((value) => `M0 ${y(value)}H1000`).join("") }),
      lines.map((line) => svg(`path.${line.look}`, { d: path(line.values).join("") })),
    ),
    h(
      "div.x",
      ticks.map((tick) => h("span", tick)),
    ),
  );
}

const legend = (entries) =>
  h(
    "div.legend",
    entries.filter(Boolean).map(([look, text]) => h(`span.${look}`, text)),
  );

export function curves({ panels }, over) {
  const figure = ({ title, unit, walk, template }) => {
    const lines = walk.map((values) => ({ look: "stride", values }));
    if (template) lines.push({ look: "template", values: template });
    const drawn = plot(`${title}: ${count(walk.length, "stride")}`, lines, {
      ticks: ["0%", "50% of a stride", "100%"],
      least: 0.01,
    });
    return h("figure", h("figcaption", title, h("small", unit)), drawn);
  };
  const templated = panels.some((panel) => panel.template);
  return [
    legend([["stride", "This walk"], templated && ["template", `How ${over} usually walks`]]),
    h("div.panels", panels.map(figure)),
  ];
}

export function lines(signal) {
  const xs = signal.time_s.map((time) => 1 + time / signal.window_s);
  const series = signal.lines.map((line, index) => ({ ...line, look: `series-${index}` }));
  const ticks = [`−${signal.window_s} s`, "now"];
  return [
    plot("The live signal", series, { xs, ticks, least: signal.unit === "m" ? 0.2 : 4 }),
    legend(series.map((line) => [line.look, `${line.name} (${signal.unit})`])),
  ];
}

function floor(label, [x0, y0, width, depth], pitchM, content) {
  const step = Math.max(1, Math.round(0.3 / pitchM));
  const marks = (from, size) =>
    Array.from({ length: Math.ceil(size / step) - 1 }, (_, i) => from + (i + 1) * step);
  const rules = [
    ...marks(x0, width).map((x) => `M${x} ${y0}v${depth}`),
    ...marks(y0, depth).map((y) => `M${x0} ${y}h${width}`),
  ];
  return svg(
    "svg.floor",
    { viewBox: `${x0} ${y0} ${width} ${depth}`, role: "img", "aria-label": label },
    svg("rect.ground", { x: x0, y: y0, width, height: depth }),
    svg("path.rule", { d: rules.join("") }),
    content,
  );
}

const cell = (x, y, attributes) =>
  svg("rect.cell", { x: x + 0.06, y: y + 0.06, width: 0.88, height: 0.88, rx: 0.2, ...attributes });

export function footprints({ grid, pitch_m: pitchM, steps }) {
  const cells = steps.flatMap((step) => step.cells);
  const margin = Math.ceil(0.2 / pitchM);
  const [[x0, x1], [y0, y1]] = [0, 1].map((axis) => {
    const [low, high] = extent(cells.map((one) => one[axis]));
    return [Math.max(0, low - margin), Math.min(grid[axis], high + 1 + margin)];
  });
  const print = (step, index) => {
    const latest = extent(step.cells.map((one) => one[2]))[1] || 1;
    const [left, right] = extent(step.cells.map((one) => one[0]));
    const [top, bottom] = extent(step.cells.map((one) => one[1]));
    const size = 0.08 / pitchM;
    const y = top - y0 > y1 - bottom ? top - 0.4 * size : bottom + 1 + 1.1 * size;
    return [
      step.cells.map(([x, y, on]) =>
        cell(x, y, {
          class: "pressed",
          style: { "--late": `${Math.round((100 * on) / latest)}%` },
        }),
      ),
      svg("text", { x: (left + right + 1) / 2, y, "font-size": size }, index + 1),
    ];
  };
  return [
    legend([
      ["first", "Pressed first"],
      ["last", "Pressed last"],
    ]),
    floor(count(steps.length, "footprint"), [x0, y0, x1 - x0, y1 - y0], pitchM, steps.map(print)),
    h(
      "small",
      `${((x1 - x0) * pitchM).toFixed(1)} m of the floor from above, with the steps numbered in order.`,
    ),
  ];
}

export function liveFloor({ grid, pitch_m: pitchM, cells, window_s: windowS }) {
  const drawn = cells.map(([x, y, age]) =>
    cell(x, y, { opacity: age ? 0.6 * (1 - age / windowS) : 1 }),
  );
  const size = grid.map((cellsAlong) => (cellsAlong * pitchM).toFixed(1)).join(" × ");
  return [
    floor("The live floor", [0, 0, ...grid], pitchM, drawn),
    h("small", `${size} m; forward is to the right.`),
  ];
}

/** Every resident's score on a scale that is split at the two thresholds. */
export function scoreScale({ scores, accept, reject }) {
  const [low, high] = extent([accept, reject, ...scores.map((one) => one.score)]);
  const pad = 0.12 * (high - low) || 1;
  const place = (value) => `${((100 * (value - low + pad)) / (high - low + 2 * pad)).toFixed(1)}%`;
  const zone = (score) => (score >= accept ? "match" : score < reject ? "other" : "unsure");
  const number = (value) => signed(value.toFixed(2));
  return [
    h(
      "ul.scores",
      { style: { "--reject": place(reject), "--accept": place(accept) } },
      scores.map(({ name, score }) =>
        h(
          "li",
          h("span.name", name),
          h("span.track", h(`span.mark.${zone(score)}`, { style: { left: place(score) } })),
          h("span.value", number(score)),
        ),
      ),
    ),
    legend([
      ["other", `Somebody else: below ${number(reject)}`],
      reject < accept && ["unsure", "Uncertain"],
      ["match", `A match: from ${number(accept)}`],
    ]),
  ];
}
