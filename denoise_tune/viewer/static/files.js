// The strip of thumbnails, and files and folders that are dropped on the page.

import { $, fill, make } from "./dom.js";

let loading = Promise.resolve();

// One at a time and only in view, so that a large folder cannot hold up the picture's tiles.
const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (!isIntersecting) continue;
    watcher.unobserve(target);
    loading = loading.then(() => {
      target.src = `api/thumbnail?file=${target.dataset.file}`;
      return target.decode().catch(() => (target.hidden = true));
    });
  }
});

export function savedWords({ saved, saved_like: like }, choices) {
  if (like) return `Saved like ${baseName(like)}, and not as shown here`;
  const own = saved[choices.series];
  if (!own) return "Not saved";
  return Object.keys(own).every((name) => own[name] === choices[name]) ? "Saved" : "Changed since it was saved";
}

export function showStrip({ files, file }, onOpen) {
  const strip = $("strip");
  strip.hidden = files.length < 2;
  fill(strip, strip.hidden ? [] : files.map(({ name }) => name), (names) => names.map((name, at) => {
    const image = make("img", { alt: "" });
    image.dataset.file = at;
    watcher.observe(image);
    return make("button", { onclick: () => onOpen(at) }, image, make("span", {}, baseName(name)));
  }));
  [...strip.children].forEach((button, at) => {
    const { name, saved, saved_like: like } = files[at];
    const hasResult = Boolean(like || Object.keys(saved).length);
    if (at === file && button.getAttribute("aria-current") !== "true") button.scrollIntoView({ block: "nearest", inline: "nearest" });
    button.setAttribute("aria-current", at === file);
    button.classList.toggle("saved", hasResult);
    button.title = hasResult ? `${name}, which has a saved result` : name;
  });
}

// Each file in a dropped folder, at any depth, with its path.
export async function* filesWithin(entry) {
  const awaited = (call) => new Promise(call);
  if (entry.isFile) return yield [entry.fullPath.slice(1), await awaited(entry.file.bind(entry))];
  const reader = entry.createReader();
  for (let batch; (batch = await awaited(reader.readEntries.bind(reader))).length; ) {
    for (const child of batch) if (!child.name.startsWith(".")) yield* filesWithin(child);
  }
}

const baseName = (path) => path.split(/[\\/]/).at(-1);
