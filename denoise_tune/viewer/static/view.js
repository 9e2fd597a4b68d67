// How the picture is looked at: its layer, zoom, frame and contrast. None of it is saved.

import { $, make, toScale } from "./dom.js";
import { keep, kept } from "./link.js";
import { axisToFollow } from "./trace.js";

const HINTS = {
  denoised: "Drag the divider to compare. Scroll to zoom.",
  removed: "What was taken away. It should look like plain noise: shapes in it are lost detail.",
  error: "How far the result is likely to be from the truth. Trust the dark parts most, and the yellow least.",
};

// The view that suits an image. One of the same size is shown at the same place.
export function viewOf(image) {
  const { view } = kept;
  if (!image || view.image === image.id) return view;
  const size = [image.width, image.height].join();
  return (kept.view = {
    layer: view.layer ?? "denoised",
    divider: view.divider ?? 0.5,
    gamma: view.gamma ?? 1,
    ...(view.size === size && { x: view.x, y: view.y, zoom: view.zoom }),
    size,
    image: image.id,
    channel: 0,
    place: image.axes.map((axis) => Math.floor(axis.length / 2)),
    ranges: Array.from({ length: image.channels }, (_, channel) => rangeOf(image, channel, "auto")),
  });
}

const rangeOf = ({ ranges }, channel, kind) => [...ranges[Math.min(channel, ranges.length - 1)][kind]];

export function showView(picture, trace) {
  const { image, view } = picture;
  keep();
  $("axes").hidden = $("hint").hidden = !image;
  if (!image) return;
  for (const button of $("layers").children) button.setAttribute("aria-pressed", button.dataset.layer === view.layer);
  const canTrace = view.layer === "denoised" && axisToFollow(image.axes) >= 0;
  $("hint").textContent = picture.isDrawing
    ? `Drag over a part with no detail, at least ${image.least_area} pixels each way. Or zoom in on one, and press Enter.`
    : HINTS[view.layer] + (canTrace ? " Click a place to see it through all frames." : "");
  $("actual").textContent = `${Math.round(100 * view.zoom)}%`;
  $("gamma").value = view.gamma;
  const range = view.ranges[view.channel];
  ["black", "white"].forEach((id, end) => {
    if (document.activeElement !== $(id)) $(id).value = toScale(range[end], range[1] - range[0]);
  });
  if ($("axes").dataset.image === view.image) return;
  $("axes").dataset.image = view.image;
  const slider = (name, length, value, onMove) => {
    if (length < 2) return [];
    const caption = make("span", { textContent: `${name} ${value + 1}` });
    const input = make("input", { type: "range", min: 0, max: length - 1, value, ariaLabel: name });
    input.oninput = () => {
      caption.textContent = `${name} ${input.valueAsNumber + 1}`;
      onMove(input.valueAsNumber);
      picture.set({});
    };
    input.onchange = () => trace.refresh();
    return [make("label", {}, caption, input)];
  };
  $("axes").replaceChildren(
    ...slider("Channel", image.channels, view.channel, (value) => (view.channel = value)),
    ...image.axes.flatMap((axis, at) => slider(axis.name, axis.length, view.place[at], (value) => (view.place[at] = value))),
  );
}

export function listenToView(picture) {
  const setRange = (range) => {
    if (range.every(Number.isFinite)) picture.view.ranges[picture.view.channel] = range;
    picture.set({});
  };
  for (const button of $("layers").children) button.onclick = () => picture.set({ layer: button.dataset.layer });
  $("in").onclick = () => picture.zoomBy(2);
  $("out").onclick = () => picture.zoomBy(0.5);
  $("actual").onclick = () => picture.set({ zoom: 1 });
  $("fit").onclick = () => picture.fit();
  $("gamma").oninput = () => picture.set({ gamma: $("gamma").valueAsNumber });
  $("black").oninput = $("white").oninput = () => setRange([$("black").valueAsNumber, $("white").valueAsNumber]);
  for (const kind of ["auto", "full"]) $(kind).onclick = () => setRange(rangeOf(picture.image, picture.view.channel, kind));
}
