// The controls. The server holds the choices, and this tab's storage holds the view.

import { Picture, short } from "./picture.js";
import { drawPlot, valueAt } from "./plot.js";

const POLL_MS = 200;
const ENDED = "denoise-tune has ended. Start it again, and open the new address.";
const $ = (id) => document.getElementById(id);
const make = (name, properties) => Object.assign(document.createElement(name), properties);

let state = null;
let view = JSON.parse(sessionStorage.getItem("view")) ?? {};
let strength = null;
let problem = null;
let polling = null;
let latest = 0;

const picture = new Picture({
  onChange: showView,
  onArea: (area) => {
    setDrawing(false);
    choose({ flat: area.join() });
  },
  onError: report,
});

async function ask(path, body) {
  const number = ++latest;
  clearTimeout(polling);
  try {
    const answer = await fetch(`api/${path}`, body === undefined ? {} : { method: "POST", body });
    if (!answer.ok) throw new Error(await answer.text());
    const fresh = await answer.json();
    if (number !== latest) return;
    if (fresh.file !== state?.file) strength = fresh.choices.strength;
    state = fresh;
    if (body !== undefined) problem = null;
    showState();
  } catch (error) {
    report(error);
  }
  if (state?.job && problem !== ENDED) polling = setTimeout(() => ask("state"), POLL_MS);
}

const act = (action, message = {}) => ask(action, JSON.stringify(message));
const choose = (changes) => act("choose", changes);

async function upload(files) {
  for (const file of [...files]) await ask(`upload?${new URLSearchParams({ name: file.name })}`, file);
}

function report(error) {
  problem = error instanceof TypeError ? ENDED : error.message;
  showMessages();
}

function showState() {
  const { files, file, image, tuning, job } = state;
  if (image && view.image !== image.id) openView(image);
  $("name").textContent = files.length > 1 ? `${file + 1} of ${files.length}: ${files[file]}` : files[0] ?? "";
  $("previous").hidden = $("next").hidden = $("all").hidden = files.length < 2;
  $("previous").disabled = file === 0;
  $("next").disabled = file === files.length - 1;
  $("empty").hidden = files.length > 0;
  $("display").hidden = $("tools").hidden = $("saving").hidden = !image;
  $("save").disabled = $("all").disabled = !tuning || state.is_saving;
  $("draw").disabled = !image;
  $("again").hidden = !image || Boolean(job || tuning);
  if ($("command").textContent !== state.command) {
    // A line may break between words, but not after a flag's hyphens.
    const words = state.command.split(/( )/);
    $("command").replaceChildren(...words.map((word) => (word.startsWith("--") ? make("span", { textContent: word }) : word)));
  }
  $("job").hidden = !job;
  if (job) {
    $("doing").textContent = job.label;
    if (job.share) $("progress").value = job.share;
    else $("progress").removeAttribute("value");
  }
  showMessages();
  showChoices();
  showStrength();
  if (image) showView();
}

function showMessages() {
  const warnings = state?.tuning?.warnings ?? [];
  const others = (state?.messages ?? []).filter(([, text]) => !warnings.some((each) => text.endsWith(each)));
  const all = [...(problem ? [["error", problem]] : []), ...others, ...warnings.map((text) => ["warning", text])];
  if ($("messages").dataset.shown === JSON.stringify(all)) return; // or a screen reader would repeat them
  $("messages").dataset.shown = JSON.stringify(all);
  $("messages").replaceChildren(...all.map(([className, textContent]) => make("li", { className, textContent })));
  if (all.length && !all.every(([kind]) => kind === "warning")) $("messages").scrollIntoView({ block: "nearest" });
}

function showChoices() {
  const { choices, first_choices: first } = state;
  const axes = state.image?.axes.filter((axis) => axis.length > 1) ?? [];
  if ($("joint").dataset.image !== `${state.image?.id}`) {
    $("joint").dataset.image = state.image?.id;
    $("joint").replaceChildren(
      new Option("Each by itself", ""),
      new Option("Together where that helps", "AUTO"),
      ...axes.map(({ name, letter }) => new Option(`Together, along ${name.toLowerCase()} (${letter})`, letter)),
    );
  }
  for (const name of ["denoiser", "noise", "joint", "repair"]) {
    for (const value of [first[name], choices[name]]) {
      const isListed = [...$(name).options].some((option) => option.value === value);
      if (!isListed) $(name).add(new Option(value === "given" ? "As on the command line" : value, value));
    }
    if ($(name).value !== choices[name]) $(name).value = choices[name];
  }
  $("joining").hidden = !axes.length && !choices.joint;
  $("keep_flux").checked = choices.keep_flux;
  $("noise").disabled = Boolean(choices.flat);
  $("forget").hidden = !choices.flat;
}

function showStrength() {
  const { image, tuning, choices } = state;
  const profile = tuning?.profile;
  const area = choices.flat ? choices.flat.split(",").slice(0, 4).map(Number) : null;
  picture.show({ image, tuning, strength: profile ? strength : 1, area, view });
  $("steering").hidden = !tuning;
  $("slider").hidden = !profile;
  if (!tuning) return;
  let cost = 0;
  if (profile) {
    cost = valueAt(profile, profile.costs, strength);
    const setting = `${profile.symbol} = ${profile.best.slice(0, 4).map((best) => (profile.is_whole ? Math.max(1, Math.round(best * strength)) : short(best * strength, 3))).join(", ")}`;
    const verdict = strength === 1 ? "the least error" : cost === null ? "too little error is left to tell its cost" : `costs ${cost.toFixed(2)} dB`;
    const [min, max] = [profile.factors[0], profile.factors.at(-1)].map(Math.log2);
    Object.assign($("strength"), { min, max, value: Math.log2(strength) });
    $("strength").setAttribute("aria-valuetext", ($("cost").textContent = `${setting}: ${verdict}`));
    $("best").disabled = strength === 1;
    drawPlot($("plot"), $("legend"), profile, strength);
  }
  const after = tuning.error && cost !== null ? ` to between ${tuning.error_range.map((end) => short(end * 10 ** (cost / 20), 3)).join(" and ")}` : "";
  $("facts").textContent = [
    profile ? "" : "There is no single strength to set.",
    `${tuning.noise}.`,
    tuning.channels.length > 1 && `Figures are means over ${tuning.channels.length > 4 ? "all channels" : tuning.channels.join(", ")}.`,
    after && `The estimated error goes from ${short(tuning.error_before, 3)}${after}.`,
    tuning.joint && `Frames are joined along ${tuning.joint}.`,
  ].filter(Boolean).join(" ");
}

function openView(image) {
  const size = [image.width, image.height].join();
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
  sessionStorage.setItem("view", JSON.stringify(view));
  for (const button of $("layers").children) button.setAttribute("aria-pressed", button.dataset.layer === view.layer);
  $("actual").textContent = `${Math.round(100 * view.zoom)}%`;
  $("gamma").value = view.gamma;
  ["black", "white"].forEach((id, end) => {
    if (document.activeElement !== $(id)) $(id).value = short(view.ranges[view.channel][end]);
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
  const label = make("label");
  label.append(caption, slider);
  return [label];
}

function setStrength(value) {
  strength = Number(value.toPrecision(3));
  showStrength();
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

$("strength").oninput = () => setStrength(2 ** $("strength").valueAsNumber);
$("strength").onchange = () => choose({ strength });
$("best").onclick = () => {
  setStrength(1);
  $("strength").focus();
  choose({ strength });
};
for (const name of ["noise", "joint", "repair"]) $(name).onchange = () => choose({ [name]: $(name).value });
$("denoiser").onchange = () => choose({ denoiser: $("denoiser").value, strength: (strength = 1) });
$("keep_flux").onchange = () => choose({ keep_flux: $("keep_flux").checked });
$("draw").onclick = () => setDrawing(!picture.isDrawing);
$("forget").onclick = () => choose({ flat: "" });
$("again").onclick = () => choose({});
$("cancel").onclick = () => act("cancel");
$("save").onclick = () => act("save");
$("all").onclick = () => act("save", { all: true });
$("previous").onclick = () => act("open", { file: state.file - 1 });
$("next").onclick = () => act("open", { file: state.file + 1 });
$("open").onclick = () => $("picker").click();
$("picker").onchange = () => upload($("picker").files);
for (const button of $("layers").children) button.onclick = () => picture.set({ layer: button.dataset.layer });
$("in").onclick = () => picture.zoomBy(2);
$("out").onclick = () => picture.zoomBy(0.5);
$("actual").onclick = () => picture.set({ zoom: 1 });
$("fit").onclick = () => picture.fit();
$("gamma").oninput = () => picture.set({ gamma: $("gamma").valueAsNumber });
$("black").oninput = $("white").oninput = () => setRange([$("black").valueAsNumber, $("white").valueAsNumber]);
for (const kind of ["auto", "full"]) $(kind).onclick = () => setRange(rangeOf(view.channel, kind));
document.onkeydown = (event) => void (event.key === "Escape" && setDrawing(false));
document.ondragover = document.ondragleave = document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.toggle("dropping", event.type === "dragover");
  if (event.type === "drop") upload(event.dataTransfer.files);
};

ask("state");
