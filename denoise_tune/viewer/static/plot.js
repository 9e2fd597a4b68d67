// The risk curves, whose horizontal axis is the strength slider.

const WIDTH = 320;
const HEIGHT = 134;
const TOP = 12;
const TICKS = [0.125, 0.25, 0.5, 1, 2, 4, 8];

export function drawPlot(svg, legend, profile, strength) {
  const logs = profile.factors.map(Math.log2);
  const across = (log) => (WIDTH * (log - logs[0])) / (logs.at(-1) - logs[0]);
  const chooser = profile.curves.find((curve) => curve.chooses);
  const low = Math.min(...profile.curves.flatMap((curve) => curve.risks));
  const high = Math.max(...chooser.risks, ...profile.curves.map((curve) => Math.min(...curve.risks)));
  const down = (risk) => HEIGHT - 8 - ((HEIGHT - 22) * (risk - low)) / (high - low || 1);
  const upright = (log, kind) => shape("line", { x1: across(log), x2: across(log), y1: TOP, y2: HEIGHT, class: kind });

  // An inner svg clips the curves that leave the plot.
  const curves = shape("svg", { y: TOP, width: WIDTH, height: HEIGHT - TOP, viewBox: `0 ${TOP} ${WIDTH} ${HEIGHT - TOP}` });
  curves.append(...profile.curves.map((curve, at) => shape("polyline", {
    points: curve.risks.map((risk, point) => `${across(logs[point])},${down(risk)}`).join(" "),
    class: `curve c${at % 5} ${curve.chooses ? "chooses" : ""}`,
  })));
  const ticks = TICKS.filter((tick) => Math.log2(tick) > logs[0] - 0.01 && Math.log2(tick) < logs.at(-1) + 0.01);
  svg.replaceChildren(
    ...ticks.flatMap((tick) => [
      upright(Math.log2(tick), "grid"),
      shape("text", { x: across(Math.log2(tick)), y: HEIGHT + 13, "text-anchor": "middle" }, tick === 1 ? "best" : tick < 1 ? `÷${1 / tick}` : `×${tick}`),
    ]),
    curves,
    shape("text", { x: 0, y: 7 }, "Estimated squared error: lower is better"),
    upright(Math.min(logs.at(-1), Math.max(logs[0], Math.log2(strength))), "here"),
    shape("circle", { cx: across(0), cy: down(valueAt(profile, chooser.risks, 1)), r: 4 }),
  );
  legend.replaceChildren(...profile.curves.map((curve, at) => {
    const item = Object.assign(document.createElement("li"), { className: `c${at % 5}` });
    item.append(Object.assign(document.createElement("span"), { textContent: curve.label }));
    return item;
  }));
}

// Between the two points that the server gave on either side; null beyond them.
export function valueAt({ factors }, values, strength) {
  if (strength < 0.99 * factors[0] || strength > 1.01 * factors.at(-1) || values[0] === null) return null;
  const next = factors.findIndex((factor) => factor >= strength);
  const above = next < 0 ? factors.length - 1 : Math.max(1, next);
  const share = (strength - factors[above - 1]) / (factors[above] - factors[above - 1]);
  return values[above - 1] + share * (values[above] - values[above - 1]);
}

function shape(name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}
