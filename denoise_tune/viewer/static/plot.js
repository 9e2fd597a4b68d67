// Curves of the estimated error, whose horizontal axis is the strength slider.

import { clamp, shape } from "./dom.js";

export const OCTAVES = 2; // to each side of the tuned strength, for every image
const WIDTH = 320;
const HEIGHT = 96;
const TICKS = { "-2": "÷4", "-1": "÷2", 0: "×1", 1: "×2", 2: "×4" };

export function drawPlot(svg, profile, curves, strength) {
  const logs = profile.factors.map(Math.log2);
  const across = (log) => (WIDTH * (log + OCTAVES)) / (2 * OCTAVES);
  const inView = (risks) => risks.filter((_, at) => Math.abs(logs[at]) <= OCTAVES);
  const chooser = curves.find((curve) => curve.chooses);
  const lows = curves.map((curve) => Math.min(...inView(curve.risks)));
  const [low, high] = [Math.min(...lows), Math.max(...inView(chooser.risks), ...lows)];
  const down = (risk) => HEIGHT - 8 - ((HEIGHT - 12) * (risk - low)) / (high - low || 1);
  const upright = (log, kind) => shape("line", { x1: across(log), x2: across(log), y1: 0, y2: HEIGHT, class: kind });

  const best = Math.round(2 * Math.log2(profile.lowest)) / 2;
  const clipped = shape("svg", { width: WIDTH, height: HEIGHT });
  clipped.append(...curves.map((curve, at) => shape("polyline", {
    points: curve.risks.map((risk, point) => `${across(logs[point])},${down(risk)}`).join(" "),
    class: `curve c${at % 5} ${curve.chooses ? "chooses" : ""}`,
  })));
  svg.replaceChildren(
    ...Object.entries({ ...TICKS, [best]: "best" }).flatMap(([log, text]) => [
      upright(Number(log), "grid"),
      shape("text", { x: across(Number(log)), y: HEIGHT + 12, "text-anchor": "middle" }, text),
    ]),
    clipped,
    upright(clamp(Math.log2(strength), -OCTAVES, OCTAVES), "here"),
    shape("circle", { cx: across(best), cy: down(valueAt(profile, chooser.risks, profile.lowest)), r: 4 }),
  );
}

// Between the two points that the server gave on either side; null beyond them.
export function valueAt({ factors }, values, strength) {
  if (strength < 0.99 * factors[0] || strength > 1.01 * factors.at(-1) || values[0] === null) return null;
  const next = factors.findIndex((factor) => factor >= strength);
  const above = next < 0 ? factors.length - 1 : Math.max(1, next);
  const share = (strength - factors[above - 1]) / (factors[above] - factors[above - 1]);
  return values[above - 1] + share * (values[above] - values[above - 1]);
}
