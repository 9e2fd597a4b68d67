// The values at a clicked place through a film or series, before and after.

import { $, make, shape, toScale } from "./dom.js";

const [WIDTH, HEIGHT] = [600, 100];
const RETRY_MS = 200;

export class Trace {
  constructor(picture, onError) {
    Object.assign(this, { picture, onError });
    $("untrace").onclick = () => this.follow(null);
  }

  follow(pixel) {
    this.picture.marked = pixel;
    this.picture.draw();
    this.refresh();
  }

  async refresh() {
    const { image, tuning, marked, view } = this.picture;
    const axis = image ? axisToFollow(image.axes) : -1;
    $("trace").hidden = !(marked && tuning && axis >= 0);
    if ($("trace").hidden) return void (this.key = null);
    const [x, y] = marked;
    const query = { ...this.picture.query("denoised", x, y), x, y, width: 1, height: 1, step: 1, axis };
    const key = [query.version, query.channel, x, y, view.place.with(axis, 0)].join();
    if (key === this.key) return;
    this.key = key;
    $("traced").textContent = `Around x ${x}, y ${y} …`;
    $("traces").replaceChildren();
    try {
      const answer = await fetch(this.picture.tiles.addressOf(query));
      const trace = answer.status === 200 && (await answer.json());
      if (answer.status === 400) throw new Error(await answer.text());
      if (key !== this.key) return;
      if (trace) return draw(trace, `Around x ${x}, y ${y}`, image.axes[axis].name, tuning.sigma);
      this.key = null; // It gave way to the picture's tiles.
      setTimeout(() => this.refresh(), RETRY_MS);
    } catch (error) {
      this.onError(error);
    }
  }
}

// Time if there is one, and otherwise the longest.
export function axisToFollow(axes) {
  const rank = ({ letter, length }) => (length < 2 ? 0 : letter === "T" ? Infinity : length);
  const best = Math.max(1, ...axes.map(rank));
  return axes.findIndex((axis) => rank(axis) === best);
}

function draw({ first, noisy, denoised }, title, axis, sigma) {
  const known = [...noisy, ...denoised].filter((value) => value !== null);
  const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 0];
  const point = (value, at) => `${(WIDTH * at) / (noisy.length - 1)},${(HEIGHT * (high - value)) / (high - low || 1)}`;
  const line = (values, kind) => shape("polyline", {
    points: values.flatMap((value, at) => (value === null ? [] : point(value, at))).join(" "),
    class: kind,
  });
  $("traces").replaceChildren(line(noisy, "noisy"), line(denoised, "denoised"));
  const label = (id, texts) => $(id).replaceChildren(...texts.map((text) => make("span", {}, `${text}`)));
  label("levels", [high, (low + high) / 2, low].map((value) => toScale(value, 10 * sigma)));
  label("steps", [first + 1, axis, first + noisy.length]);
  $("traced").textContent = `${title}. Grey is noisy, and blue is denoised.`;
}
