// The canvas: zoom, pan, the divider, the values under the pointer, and drawing a flat area.

import { $, clamp, short, toScale } from "./dom.js";
import { HEAT, Tiles, covers, shaded, valuesAt } from "./tiles.js";

const SIDE = 256;
const MOST_DENOISED = 512;
const MOST_ZOOM = 64;
// A larger image opens on its middle, since all of it would take long to denoise.
const MOST_PIXELS_AT_FIRST = 3e6;
// In pixels of the screen. Anything less is a click, or a slip of the hand.
const LEAST_DRAG = 4;
const LEAST_SKETCH = 12;
const NAMES = { denoised: "Denoised", removed: "Removed", error: "Estimated error" };

const isCheap = (layer) => layer === "noisy";

// The fewest digits that give back the number as it is stored.
function exact(value, stored) {
  if (stored instanceof Float64Array || Number.isInteger(value)) return `${value}`;
  return [6, 7, 8, 9].map((digits) => short(value, digits)).find((text) => Math.fround(Number(text)) === value) ?? `${value}`;
}

export class Picture {
  // `view` holds what the user has set: the middle, the zoom, the layer, the frame and so on.
  constructor({ onChange, onArea, onClick, onGone, onError }) {
    Object.assign(this, { onChange, onArea, onClick });
    this.canvas = $("picture");
    this.divider = $("divider");
    this.tiles = new Tiles({ onArrival: () => this.draw(), onGone, onError });
    new ResizeObserver(() => this.draw()).observe(this.canvas);
    this.listenToPointer();
    this.listenToKeys();
  }

  show(scene) {
    if (scene.image?.id !== this.image?.id) this.marked = null;
    Object.assign(this, scene); // image, tuning, result (the id of both), label, left, strength, area and view
    this.onChange();
    if (this.image && !this.view.zoom) {
      this.fit();
      if (this.image.width * this.image.height > MOST_PIXELS_AT_FIRST) this.set({ zoom: 1 });
    }
    this.draw();
  }

  // Any drag that is under way is given up.
  setDrawing(isDrawing) {
    Object.assign(this, { isDrawing, grabbed: null, sketch: null });
    $("draw").setAttribute("aria-pressed", isDrawing);
    this.canvas.classList.toggle("drawing", isDrawing);
    if (isDrawing) this.canvas.focus();
    this.onChange();
    this.draw();
  }

  fit() {
    const { width, height } = this.image;
    const zoom = Math.min(this.canvas.clientWidth / width, this.canvas.clientHeight / height);
    // Whole zooms keep every pixel the same size.
    this.set({ x: width / 2, y: height / 2, zoom: zoom > 1 ? Math.floor(zoom) : zoom });
  }

  set(changes) {
    const view = Object.assign(this.view, changes);
    view.zoom = clamp(view.zoom, 100 / Math.max(this.image.width, this.image.height, 100), MOST_ZOOM);
    view.x = clamp(view.x, 0, this.image.width);
    view.y = clamp(view.y, 0, this.image.height);
    view.divider = clamp(view.divider, 0, 1);
    this.onChange();
    this.draw();
  }

  zoomBy(factor, [x, y] = [this.view.x, this.view.y]) {
    const zoom = Math.min(MOST_ZOOM, this.view.zoom * factor);
    const kept = this.view.zoom / zoom;
    this.set({ zoom, x: x + (this.view.x - x) * kept, y: y + (this.view.y - y) * kept });
  }

  pixelAt({ offsetX, offsetY }) {
    const { x, y, zoom } = this.view;
    return [x + (offsetX - this.canvas.clientWidth / 2) / zoom, y + (offsetY - this.canvas.clientHeight / 2) / zoom];
  }

  get frame() {
    return this.image.axes.reduce((number, axis, at) => number * axis.length + this.view.place[at], 0);
  }

  get step() {
    return 2 ** Math.max(0, Math.floor(Math.log2(1 / (this.view.zoom * devicePixelRatio))));
  }

  sideOf(layer) {
    return isCheap(layer) ? SIDE * this.step : Math.min(SIDE * this.step, MOST_DENOISED);
  }

  // For the tile that holds a pixel. Of one that must be denoised, only the part in view is asked for.
  query(layer, ...pixel) {
    const { step, frame } = this;
    const { result, strength } = layer === "left" ? this.left : this;
    const side = this.sideOf(layer);
    const cell = pixel.map((value) => Math.floor(value / side) * side);
    const [first, last] = this.corners;
    const grain = Math.min(side, 8 * step);
    const [x, y] = cell.map((start, at) => (isCheap(layer) ? start : Math.max(start, Math.floor(first[at] / grain) * grain)));
    const [right, bottom] = [this.image.width, this.image.height].map((size, at) =>
      Math.min(size, cell[at] + side, isCheap(layer) ? size : Math.ceil(last[at] / grain) * grain));
    const { channel } = this.view;
    const version = layer === "noisy" ? result : `${result} ${strength}`;
    // A tile stands in for a newer one at its spot, so two results must never share a spot.
    const spot = [layer === "noisy" ? this.image.id : result, layer, channel, ...cell, step].join();
    const names = { spot, place: `${spot} ${frame}`, version, result };
    return { ...names, layer: layer === "left" ? "denoised" : layer, frame, channel, x, y, width: right - x, height: bottom - y, step, strength };
  }

  get corners() {
    const { clientWidth, clientHeight } = this.canvas;
    return [this.pixelAt({ offsetX: 0, offsetY: 0 }), this.pixelAt({ offsetX: clientWidth, offsetY: clientHeight })];
  }

  visible(layer) {
    const [first, [right, bottom]] = this.corners;
    const side = this.sideOf(layer);
    const [left, top] = first.map((value) => Math.floor(Math.max(0, value) / side) * side);
    const queries = [];
    for (let y = top; y < Math.min(bottom, this.image.height); y += side) {
      for (let x = left; x < Math.min(right, this.image.width); x += side) queries.push(this.query(layer, x, y));
    }
    const distance = ({ x, y, width, height }) => Math.hypot(x + width / 2 - this.view.x, y + height / 2 - this.view.y);
    const [divider] = this.pixelAt({ offsetX: this.view.divider * this.canvas.clientWidth, offsetY: 0 });
    const isCovered = ({ x, width }) => layer === "denoised" && x + width <= divider;
    return queries
      .filter(({ width, height }) => width > 0 && height > 0)
      .sort((a, b) => isCovered(a) - isCovered(b) || distance(a) - distance(b));
  }

  // Of the channel that is shown.
  get sigma() {
    return (this.tuning?.channel_sigmas[this.view.channel] ?? this.tuning?.sigma) || 1;
  }

  shading(layer) {
    const [low, high] = this.view.ranges[this.view.channel];
    const { sigma } = this;
    if (layer === "removed") return { low: -3 * sigma, high: 3 * sigma, gamma: 1 };
    if (layer === "error") {
      const usual = this.tuning.error / this.tuning.sigma || 1;
      return { low: 0, high: sigma * clamp(1.2, 2 * usual, 3 * usual), gamma: 1, heat: true };
    }
    return { low, high, gamma: this.view.gamma };
  }

  draw() {
    const [before, after] = ["before", "after"].map($);
    const layer = this.image && this.tuning ? this.view.layer : null;
    const isSplit = layer === "denoised";
    this.divider.hidden = !isSplit;
    before.hidden = !this.image || (layer && !isSplit);
    after.hidden = !layer;
    const noisy = this.image ? this.visible("noisy") : [];
    const treated = layer ? this.visible(layer) : [];
    const left = isSplit && this.left ? this.visible("left") : [];
    before.textContent = left.length ? this.left.label : "Noisy";
    const subject = [this.image?.id, this.left?.result, this.result, this.strength, layer, treated[0]?.frame].join();
    this.tiles.want(subject, [...noisy, ...treated, ...left]);
    this.canvas.setAttribute("aria-busy", !this.tiles.isSettled);
    $("scale").hidden = !layer || isSplit;
    if (layer) {
      const { low, high, heat } = this.shading(layer);
      [$("low").textContent, $("high").textContent] = [short(low), short(high)];
      $("bar").style.background = `linear-gradient(to right, ${heat ? HEAT.map((colour) => `rgb(${colour})`) : "#000, #fff"})`;
      after.textContent = (left.length ? this.label : NAMES[layer]) + (this.tiles.isSettled ? "" : " …");
      this.divider.style.left = `${100 * this.view.divider}%`;
      this.divider.setAttribute("aria-valuenow", Math.round(100 * this.view.divider));
    }
    cancelAnimationFrame(this.painting);
    this.painting = requestAnimationFrame(() => this.paint(noisy, left, treated, isSplit));
  }

  paint(noisy, left, treated, isSplit) {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    pen.clearRect(0, 0, width, height);
    $("values").textContent = "";
    if (!this.image) return;
    const scale = this.view.zoom * devicePixelRatio;
    const across = (x) => Math.round(canvas.width / 2 + (x - this.view.x) * scale);
    const down = (y) => Math.round(canvas.height / 2 + (y - this.view.y) * scale);
    const box = (x, y, width, height) => [across(x), down(y), across(x + width) - across(x), down(y + height) - down(y)];
    const tiles = this.tiles.toPaint([...noisy, ...left, ...treated]);
    const paintAll = (queries) => {
      for (const query of queries) {
        const tile = tiles.get(query.spot);
        if (!tile) continue;
        const { x, y, width, height } = tile.query;
        pen.drawImage(shaded(tile, this.shading(query.layer)), ...box(x, y, width, height));
      }
    };
    pen.imageSmoothingEnabled = false;
    paintAll(noisy);
    const split = isSplit ? Math.round(this.view.divider * width) : 0;
    for (const [queries, from, to] of [[left, 0, split], [treated, split, width]]) {
      pen.save();
      pen.beginPath();
      pen.rect(from, 0, to - from, height);
      pen.clip();
      paintAll(queries);
      pen.restore();
    }
    const outlines = { "#e69f00": this.sketch ?? this.area, "#56b4e9": this.marked && [...this.marked.map((at) => at - 2), 5, 5] };
    for (const [strokeStyle, area] of Object.entries(outlines)) {
      if (area) Object.assign(pen, { strokeStyle, lineWidth: 2 * devicePixelRatio }).strokeRect(...box(...area));
    }
    this.readValues();
  }

  readValues() {
    const [x, y] = (this.pointer ? this.pixelAt(this.pointer) : [this.view.x, this.view.y]).map(Math.floor);
    const parts = [];
    if (x >= 0 && y >= 0 && x < this.image.width && y < this.image.height) {
      const [column, row] = [x, y].map((value) => value - (value % this.step));
      parts.push(`x ${column}, y ${row}`);
      for (const layer of this.tuning ? ["noisy", this.view.layer] : ["noisy"]) {
        const tile = this.tiles.at(this.query(layer, x, y));
        if (!tile || !covers(tile.query, { x, y, width: 1, height: 1 })) continue;
        const { query } = tile;
        const values = valuesAt(tile, ((row - query.y) * tile.width + column - query.x) / query.step);
        const isStored = layer === "noisy" && !this.image.is_developed;
        const words = values.map((value) => (isStored ? exact(value, tile.values) : toScale(value, this.sigma)));
        parts.push(`${(NAMES[layer] ?? layer).toLowerCase()} ${words.join(", ")}`);
      }
    }
    $("values").textContent = parts.join("  ·  ");
  }

  areaBetween(first, second) {
    const [xs, ys] = [this.image.width, this.image.height].map((size, at) =>
      [first[at], second[at]].map((value) => Math.round(clamp(value, 0, size))).sort((a, b) => a - b));
    return [xs[0], ys[0], xs[1] - xs[0], ys[1] - ys[0]];
  }

  offerArea(area) {
    if (Math.min(area[2], area[3]) < Math.max(this.image.least_area, LEAST_SKETCH / this.view.zoom)) return;
    this.setDrawing(false);
    this.onArea([...area, this.frame]);
  }

  offerPixel([x, y]) {
    if (x >= 0 && y >= 0 && x < this.image.width && y < this.image.height) this.onClick([x, y].map(Math.floor));
  }

  listenToPointer() {
    const { canvas, divider } = this;
    let pressed;
    canvas.onpointerdown = (event) => {
      if (!this.image) return;
      canvas.setPointerCapture(event.pointerId);
      [this.grabbed, pressed] = [this.pixelAt(event), event];
    };
    canvas.onpointermove = (event) => {
      if (!this.image) return;
      this.pointer = { offsetX: event.offsetX, offsetY: event.offsetY };
      const [x, y] = this.pixelAt(event);
      const { grabbed } = this;
      if (!grabbed) return this.readValues();
      if (!this.isDrawing) return this.set({ x: this.view.x + grabbed[0] - x, y: this.view.y + grabbed[1] - y });
      this.sketch = this.areaBetween(grabbed, [x, y]);
      this.draw();
    };
    canvas.onpointerup = (event) => {
      const { grabbed, sketch } = this;
      if (!grabbed) return;
      const isClick = Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < LEAST_DRAG;
      this.grabbed = this.sketch = null;
      if (sketch) this.offerArea(sketch);
      else if (isClick && !this.isDrawing) this.offerPixel(grabbed);
      this.draw();
    };
    canvas.onpointercancel = () => this.setDrawing(Boolean(this.isDrawing));
    canvas.onpointerleave = () => (this.pointer = null);
    const onWheel = (event) => {
      if (!this.image) return;
      event.preventDefault();
      const { left, top } = canvas.getBoundingClientRect();
      const pixel = this.pixelAt({ offsetX: event.clientX - left, offsetY: event.clientY - top });
      this.zoomBy(2 ** clamp(-event.deltaY / 300, -0.5, 0.5), pixel);
    };
    for (const element of [canvas, divider]) element.addEventListener("wheel", onWheel, { passive: false });
    divider.onpointerdown = (event) => divider.setPointerCapture(event.pointerId);
    divider.onpointermove = (event) => {
      const { left, width } = canvas.getBoundingClientRect();
      if (divider.hasPointerCapture(event.pointerId)) this.set({ divider: (event.clientX - left) / width });
    };
  }

  listenToKeys() {
    const pan = (x, y) => {
      const stride = Math.max(1, Math.round(40 / this.view.zoom));
      this.set({ x: this.view.x + x * stride, y: this.view.y + y * stride });
    };
    const takeMiddle = () => {
      const reach = Math.min(this.canvas.clientWidth, this.canvas.clientHeight) / this.view.zoom / 4;
      const [first, second] = [-reach, reach].map((shift) => [this.view.x + shift, this.view.y + shift]);
      if (this.isDrawing) this.offerArea(this.areaBetween(first, second));
      else this.offerPixel([this.view.x, this.view.y]);
    };
    const slide = (shift) => this.set({ divider: this.view.divider + shift });
    const listen = (element, actions) => {
      element.onkeydown = (event) => {
        if (!this.image || !actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
        event.preventDefault();
        actions[event.key]();
      };
    };
    listen(this.canvas, {
      ArrowLeft: () => pan(-1, 0), ArrowRight: () => pan(1, 0), ArrowUp: () => pan(0, -1), ArrowDown: () => pan(0, 1),
      "+": () => this.zoomBy(2), "=": () => this.zoomBy(2), "-": () => this.zoomBy(0.5),
      0: () => this.fit(), 1: () => this.set({ zoom: 1 }), Enter: takeMiddle,
    });
    listen(this.divider, { ArrowLeft: () => slide(-0.05), ArrowRight: () => slide(0.05), Home: () => slide(-1), End: () => slide(1) });
  }
}
