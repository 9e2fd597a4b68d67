// The list of files, and files and folders that are dropped on the page.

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

export function showFiles({ files, file }, onOpen) {
  const strip = $("strip");
  const place = files.findIndex(({ number }) => number === file);
  $("name").textContent = place < 0 ? "" : (files.length > 1 ? `${place + 1} of ${files.length}: ` : "") + files[place].name;
  for (const [id, other] of [["previous", files[place - 1]], ["next", files[place + 1]]]) {
    Object.assign($(id), { disabled: !other, onclick: () => onOpen(other.number) });
  }
  for (const id of ["strip", "previous", "next", "remove", "all"]) $(id).hidden = files.length < 2;
  const listed = strip.hidden ? [] : files.map(({ name, number }) => [name, number]);
  fill(strip, listed, () => listed.map(([name, number]) => {
    const image = make("img", { alt: "" });
    image.dataset.file = number;
    watcher.observe(image);
    return make("button", { onclick: () => onOpen(number) }, image, make("span", {}, name.split(/[\\/]/).at(-1)));
  }));
  [...strip.children].forEach((button, at) => {
    const { name, is_saved: isSaved } = files[at];
    if (at === place && button.getAttribute("aria-current") !== "true") button.scrollIntoView({ block: "nearest", inline: "nearest" });
    button.setAttribute("aria-current", at === place);
    button.classList.toggle("saved", isSaved);
    button.title = isSaved ? `${name}, which has a saved result` : name;
  });
}

// Each file in a dropped folder, at any depth, with its path. Of hidden files, only a Zarr store's.
export async function* filesWithin(entry) {
  const awaited = (call) => new Promise(call);
  if (entry.isFile) return yield [entry.fullPath.slice(1), await awaited(entry.file.bind(entry))];
  const reader = entry.createReader();
  for (let batch; (batch = await awaited(reader.readEntries.bind(reader))).length; ) {
    for (const child of batch) if (/^([^.]|\.z(array|attrs|group|metadata)$)/.test(child.name)) yield* filesWithin(child);
  }
}
