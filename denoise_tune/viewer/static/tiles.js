// Pieces of the picture: fetched a few at a time, nearest to the middle first, and shaded here.

import { addressOf } from "./link.js";

const AT_ONCE = 4;
const MOST_KEPT = 900;
const GONE = 410;
const MISSING = [86, 180, 233];
export const HEAT = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const HEAT_TABLE = [0, 1, 2].map((colour) => Uint8Array.from({ length: 256 }, (_, at) => heatOf(at / 255, colour)));

export class Tiles {
  constructor({ onArrival, onGone, onError }) {
    Object.assign(this, { onArrival, onGone, onError, kept: new Map(), loading: new Map(), wanted: [] });
    this.painted = new Map();
    this.turn = Date.now(); // above any turn from before a reload
    this.subject = "";
  }

  // A new subject makes every request that is under way stale, here and on the server.
  want(subject, queries) {
    if (subject !== this.subject) {
      this.subject = subject;
      this.turn++;
      this.failed = false;
      for (const [place, request] of this.loading) {
        if (request.layer === "noisy") continue;
        request.control.abort();
        this.loading.delete(place);
      }
    }
    this.wanted = queries.filter((query) => !this.isFresh(query));
    this.load();
  }

  get isSettled() {
    return this.wanted.every((query) => this.isFresh(query));
  }

  isFresh(query) {
    const kept = this.at(query)?.query;
    return kept?.version === query.version && covers(kept, query);
  }

  // The newest tile for a place, which stays on show until a newer one comes.
  at(query) {
    return this.kept.get(query.place);
  }

  // For each query its newest tile or, until there is one, that of the slice that was shown before.
  toPaint(queries) {
    const found = queries.map((query) => [query.spot, this.at(query) ?? this.painted.get(query.spot)]);
    return (this.painted = new Map(found.filter(([, tile]) => tile)));
  }

  addressOf({ place, spot, version, ...query }) {
    return addressOf("tile", { ...query, turn: this.turn });
  }

  load() {
    for (const query of this.wanted) {
      if (this.loading.size >= AT_ONCE || this.failed) return;
      if (!this.loading.has(query.place) && !this.isFresh(query)) this.fetch(query);
    }
  }

  async fetch(query) {
    const { place } = query;
    const request = { layer: query.layer, control: new AbortController() };
    this.loading.set(place, request);
    try {
      const answer = await fetch(this.addressOf(query), { signal: request.control.signal });
      if (answer.status === 200) {
        const [channels, height, width] = answer.headers.get("X-Shape").split(",").map(Number);
        const bytes = await answer.arrayBuffer();
        const values = new (bytes.byteLength === 4 * channels * height * width ? Float32Array : Float64Array)(bytes);
        this.kept.delete(place);
        this.kept.set(place, { channels, height, width, values, query });
        if (this.kept.size > Math.max(MOST_KEPT, 2 * this.wanted.length)) {
          this.kept.delete(this.kept.keys().next().value);
        }
      } else if (answer.ok || answer.status === GONE) {
        if (!answer.ok) this.onGone(query.result);
        await new Promise((resolve) => setTimeout(resolve, 200));
      } else {
        throw new Error(await answer.text());
      }
    } catch (error) {
      if (error.name !== "AbortError") {
        this.failed = true;
        this.onError(error);
      }
    }
    if (this.loading.get(place) === request) this.loading.delete(place);
    this.onArrival();
    this.load();
  }
}

export function covers(outer, { x, y, width, height }) {
  return outer.x <= x && outer.y <= y && outer.x + outer.width >= x + width && outer.y + outer.height >= y + height;
}

// A canvas of the tile, from `low` to `high`. An error map is shown in colours, as one channel.
export function shaded(tile, { low, high, gamma, heat }) {
  const key = [low, high, gamma, heat].join();
  if (tile.key === key) return tile.canvas;
  const count = tile.width * tile.height;
  const picture = new ImageData(tile.width, tile.height);
  const share = (value) => Math.min(1, Math.max(0, (value - low) / (high - low || 1)));
  const [values, channels] = heat ? [rootMeanSquares(tile), 1] : [tile.values, tile.channels];
  const { data } = picture;
  const gain = 255 / (high - low || 1);
  data.fill(255);
  for (let colour = 0; colour < 3; colour++) {
    const plane = values.subarray((colour % channels) * count);
    for (let at = 0; at < count; at++) {
      if (Number.isNaN(values[at])) data[4 * at + colour] = MISSING[colour];
      else if (heat) data[4 * at + colour] = HEAT_TABLE[colour][Math.round(255 * share(plane[at]))];
      else data[4 * at + colour] = gamma === 1 ? gain * (plane[at] - low) : 255 * share(plane[at]) ** (1 / gamma);
    }
  }
  tile.canvas ??= new OffscreenCanvas(tile.width, tile.height);
  tile.canvas.getContext("2d").putImageData(picture, 0, 0);
  tile.key = key;
  return tile.canvas;
}

export function valuesAt(tile, at) {
  const count = tile.width * tile.height;
  return Array.from({ length: tile.channels }, (_, channel) => tile.values[channel * count + at]);
}

function rootMeanSquares({ values, channels, width, height }) {
  const count = width * height;
  const sums = new Float64Array(count);
  for (let at = 0; at < values.length; at++) sums[at % count] += values[at] ** 2 / channels;
  return sums.map(Math.sqrt);
}

function heatOf(share, colour) {
  const place = share * (HEAT.length - 1);
  const below = Math.min(HEAT.length - 2, Math.floor(place));
  return HEAT[below][colour] + (place - below) * (HEAT[below + 1][colour] - HEAT[below][colour]);
}
