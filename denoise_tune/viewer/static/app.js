// The controls. The server holds each file's choices, and this tab's storage holds its file and view.

import { $, fill, make, short, toScale } from "./dom.js";
import { filesWithin, savedWords, showStrip } from "./files.js";
import { Picture } from "./picture.js";
import { showSteering, strengthAt } from "./steering.js";
import { Trace, axisToFollow } from "./trace.js";

const POLL_MS = 200;
const ENDED = "denoise-tune has ended. Start it again, and open the new address.";
const STORE = location.pathname;

let state = null;
let view = JSON.parse(sessionStorage.getItem(STORE)) ?? {};
let strength = 1;
let isSliding = false;
let problem = null;
let polling = null;
let latest = 0;
let answered = 0;

const picture = new Picture({
  onChange: showView,
  onArea: (area) => {
    setDrawing(false);
    choose({ flat: area.join() });
  },
  onClick: (pixel) => axisToFollow(state.image.axes) >= 0 && trace.follow(pixel),
  // Another tab has tuned it again, or pushed it out. A request under way may be for another file.
  onGone: () => state.job || answered < latest || open(state.file),
  onError: report,
});
const trace = new Trace(picture, report);

async function send(path, body) {
  const answer = await fetch(`api/${path}`, body === undefined ? {} : { method: "POST", body });
  if (!answer.ok) throw new Error(await answer.text());
  return answer;
}

async function ask(path, body) {
  const number = ++latest;
  clearTimeout(polling);
  try {
    const fresh = await (await send(path, body)).json();
    if (number !== latest) return;
    state = fresh;
    if (!isSliding) strength = state.choices.strength;
    if (body !== undefined) problem = null;
    showState();
  } catch (error) {
    report(error);
  } finally {
    answered = Math.max(answered, number);
  }
  if (state?.job && problem !== ENDED) polling = setTimeout(() => ask(`state?file=${state.file}`), POLL_MS);
}

const act = (action, message = {}) => ask(action, JSON.stringify({ file: state?.file, ...message }));
const open = (file) => act("open", { file, left: state?.file });
const save = (others) => act("save", { choices: { ...state.choices, strength }, others });

// All of this tab's settings are sent, since another tab may have changed the server's.
function choose(changes) {
  const choices = Object.assign(state.choices, { strength }, changes);
  strength = choices.strength;
  if (state.files.length) act("choose", { choices });
}

async function upload(files) {
  for (const file of files) await ask(`upload?${new URLSearchParams({ name: file.name })}`, file);
}

async function uploadFolder(folder) {
  const key = crypto.randomUUID();
  try {
    for await (const [name, file] of filesWithin(folder)) await send(`upload?${new URLSearchParams({ name, key })}`, file);
  } catch (error) {
    return report(error);
  }
  await act("folder", { key });
}

async function drop({ items }) {
  // The browser empties the list as soon as the event is over.
  const dropped = [...items].map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  for (const [entry, file] of dropped) await (entry?.isDirectory ? uploadFolder(entry) : upload(file ? [file] : []));
}

// Another tab may have saved meanwhile. This one keeps its own settings.
async function catchUp() {
  if (!state?.files.length) return;
  const { files } = await (await send(`state?file=${state.file}`)).json();
  state.files = files;
  showState();
}

function report(error) {
  problem = error instanceof TypeError ? ENDED : error.message;
  showMessages();
}

function showState() {
  const { files, file, image, tuning, job } = state;
  if (image && view.image !== image.id) openView(image);
  if (files.length) remember({ file });
  $("name").textContent = (files.length > 1 ? `${file + 1} of ${files.length}: ` : "") + (files[file]?.name ?? "");
  $("previous").hidden = $("next").hidden = $("all").hidden = files.length < 2;
  $("previous").disabled = file === 0;
  $("next").disabled = file === files.length - 1;
  $("empty").hidden = files.length > 0;
  $("controls").inert = !files.length;
  $("tools").inert = $("display").inert = $("draw").disabled = !image;
  $("save").disabled = $("all").disabled = !tuning || Boolean(job);
  $("status").textContent = image ? savedWords(files[file], state.choices) : "";
  $("again").hidden = !image || Boolean(job || tuning);
  // A line may break between words, but not after a flag's hyphens.
  fill($("command"), state.command.split(/( )/), (words) => words.map((word) => (word.startsWith("--") ? make("span", {}, word) : word)));
  $("job").hidden = !job;
  if (job) {
    $("doing").textContent = job.label;
    if (job.share) $("progress").value = job.share;
    else $("progress").removeAttribute("value");
  }
  showStrip(state, open);
  showMessages();
  showChoices();
  if (image) showView();
  showStrength();
  trace.refresh();
  if (state.in_the_way?.length) askAbout(state.in_the_way.splice(0));
}

function askAbout(names) {
  fill($("existing"), names, () => names.map((name) => make("li", {}, name)));
  $("question").returnValue = "";
  $("question").showModal();
}

function showMessages() {
  const warnings = state?.tuning?.warnings ?? [];
  const others = (state?.messages ?? []).filter(([, text]) => !warnings.some((each) => text.endsWith(each)));
  const all = [...(problem ? [["error", problem]] : []), ...others, ...warnings.map((text) => ["warning", text])];
  const first = ([kind]) => ["error", "tally"].indexOf(kind);
  fill($("messages"), all.sort((a, b) => first(b) - first(a)), () => all.map(([className, text]) => make("li", { className }, text)));
}

function showChoices() {
  const { choices, first_choices: first, series } = state;
  const axes = state.image?.axes.filter((axis) => axis.length > 1) ?? [];
  fill($("joint"), axes, () => [
    new Option("Each by itself", ""),
    new Option("Together where that helps", "AUTO"),
    ...axes.map(({ name, letter }) => new Option(`Together, along ${name.toLowerCase()} (${letter})`, letter)),
  ]);
  fill($("series"), series, () => series.map((name, at) => new Option(`Series ${at}${name && `: ${name}`}`, at)));
  $("series").hidden = series.length < 2;
  $("series").value = series.includes(choices.series) ? series.indexOf(choices.series) : choices.series || 0;
  for (const name of ["denoiser", "noise", "joint", "repair"]) {
    for (const value of [first[name], choices[name]]) {
      const isListed = [...$(name).options].some((option) => option.value === value);
      if (!isListed) $(name).add(new Option(value === "given" ? "As on the command line" : value, value));
    }
    if ($(name).value !== choices[name]) $(name).value = choices[name];
  }
  if (document.activeElement !== $("sigma")) $("sigma").value = choices.sigma;
  $("sigma").placeholder = state.tuning ? `measured: ${short(state.tuning.sigma)}` : "measured";
  $("joint").disabled = !axes.length && !choices.joint;
  $("keep_flux").checked = choices.keep_flux;
  $("noise").disabled = $("sigma").disabled = Boolean(choices.flat);
  $("forget").disabled = !choices.flat;
}

function showStrength() {
  const { image, tuning, choices, tiles } = state;
  const area = choices.flat ? choices.flat.split(",").slice(0, 4).map(Number) : null;
  picture.show({ image, tuning, source: tiles, strength: tuning?.profile ? strength : 1, area, view });
  showSteering(tuning, strength, isSliding);
}

function remember(changes) {
  sessionStorage.setItem(STORE, JSON.stringify(Object.assign(view, changes)));
}

function openView(image) {
  const size = [image.width, image.height].join();
  picture.marked = null;
  view = {
    layer: view.layer ?? "denoised",
    divider: view.divider ?? 0.5,
    gamma: view.gamma ?? 1,
    ...(view.size === size && { x: view.x, y: view.y, zoom: view.zoom }),
    size,
    image: image.id,
    channel: 0,
    place: image.axes.map((axis) => Math.floor(axis.length / 2)),
    ranges: Array.from({ length: image.channels }, (_, channel) => rangeOf(channel, "auto")),
  };
}

function rangeOf(channel, kind) {
  return [...state.image.ranges[Math.min(channel, state.image.ranges.length - 1)][kind]];
}

function showView() {
  remember({});
  for (const button of $("layers").children) button.setAttribute("aria-pressed", button.dataset.layer === view.layer);
  $("actual").textContent = `${Math.round(100 * view.zoom)}%`;
  $("gamma").value = view.gamma;
  const range = view.ranges[view.channel];
  ["black", "white"].forEach((id, end) => {
    if (document.activeElement !== $(id)) $(id).value = toScale(range[end], range[1] - range[0]);
  });
  if ($("axes").dataset.image === view.image) return;
  $("axes").dataset.image = view.image;
  $("axes").replaceChildren(
    ...axisSlider("Channel", state.image.channels, view.channel, (value) => (view.channel = value)),
    ...state.image.axes.flatMap((axis, at) => axisSlider(axis.name, axis.length, view.place[at], (value) => (view.place[at] = value))),
  );
}

function axisSlider(name, length, value, onMove) {
  if (length < 2) return [];
  const caption = make("span", { textContent: `${name} ${value + 1}` });
  const slider = make("input", { type: "range", min: 0, max: length - 1, value, ariaLabel: name });
  slider.oninput = () => {
    caption.textContent = `${name} ${slider.valueAsNumber + 1}`;
    onMove(slider.valueAsNumber);
    picture.set({});
  };
  slider.onchange = () => trace.refresh();
  return [make("label", {}, caption, slider)];
}

function commitStrength(value) {
  [strength, isSliding] = [value, false];
  showStrength();
  choose({});
}

function setDrawing(isDrawing) {
  picture.isDrawing = isDrawing;
  $("draw").setAttribute("aria-pressed", isDrawing);
  $("picture").classList.toggle("drawing", isDrawing);
  $("how").hidden = !isDrawing;
  if (isDrawing) $("picture").focus();
}

function setRange(range) {
  if (range.every(Number.isFinite)) view.ranges[view.channel] = range;
  picture.set({});
}

$("strength").oninput = () => {
  [strength, isSliding] = [strengthAt(state.tuning.profile, $("strength").valueAsNumber), true];
  showStrength();
};
$("strength").onchange = () => commitStrength(strength);
$("paper").ontoggle = showStrength;
$("best").onclick = () => {
  $("strength").focus();
  commitStrength(1);
};
for (const name of ["noise", "sigma", "joint", "repair"]) $(name).onchange = () => choose({ [name]: $(name).value.trim() });
$("series").onchange = ({ target: { value: series } }) =>
  choose({ series, strength: 1, flat: "", sigma: "", ...state.files[state.file].saved[series] });
$("denoiser").onchange = ({ target: { value: denoiser } }) => {
  const wantsFrames = ["blend", "components"].includes(denoiser) && !$("joint").disabled;
  choose({ denoiser, strength: 1, joint: state.choices.joint || (wantsFrames ? "AUTO" : "") });
};
$("keep_flux").onchange = () => choose({ keep_flux: $("keep_flux").checked });
$("draw").onclick = () => setDrawing(!picture.isDrawing);
$("forget").onclick = () => choose({ flat: "" });
$("again").onclick = () => choose({});
$("cancel").onclick = () => act("cancel");
$("save").onclick = () => save("none");
$("all").onclick = () => save("ask");
$("question").onclose = () => $("question").returnValue && save($("question").returnValue);
$("previous").onclick = () => open(state.file - 1);
$("next").onclick = () => open(state.file + 1);
$("open").onclick = () => $("picker").click();
$("picker").onchange = () => upload([...$("picker").files]);
for (const button of $("layers").children) button.onclick = () => picture.set({ layer: button.dataset.layer });
$("in").onclick = () => picture.zoomBy(2);
$("out").onclick = () => picture.zoomBy(0.5);
$("actual").onclick = () => picture.set({ zoom: 1 });
$("fit").onclick = () => picture.fit();
$("gamma").oninput = () => picture.set({ gamma: $("gamma").valueAsNumber });
$("black").oninput = $("white").oninput = () => setRange([$("black").valueAsNumber, $("white").valueAsNumber]);
for (const kind of ["auto", "full"]) $(kind).onclick = () => setRange(rangeOf(view.channel, kind));
window.onfocus = () => catchUp().catch(report);
document.onkeydown = (event) => void (event.key === "Escape" && setDrawing(false));
document.ondragover = document.ondragleave = document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.toggle("dropping", event.type === "dragover");
  if (event.type === "drop") drop(event.dataTransfer);
};

if (view.file === undefined) ask("state");
else open(view.file);
