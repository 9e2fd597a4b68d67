// What the buttons ask of the server, and showing its answers.

import { $, fill, make } from "./dom.js";
import { filesWithin, showFiles } from "./files.js";
import { addressOf, send } from "./link.js";
import { listenToChoices, showChoices } from "./method.js";
import { Picture } from "./picture.js";
import { labelOf, showRanking } from "./ranking.js";
import { showSteering, strengthAt } from "./steering.js";
import { Trace, axisToFollow } from "./trace.js";
import { listenToView, showView, viewOf } from "./view.js";

const POLL_MS = 200;
const ENDED = "denoise-tune has ended. Start it again, and open the new address.";
// Until the server answers, nothing that belongs to the old settings may stand under the new.
const NO_TUNING = { tuning: null, command: "", status: "" };
const NO_IMAGE = { ...NO_TUNING, image: null };

let state = null;
let sliding = null; // the strength under the hand, until the slider is let go
let isSaveAsked = false;
let problem = null;
let polling = null;
let unanswered = 0;

const picture = new Picture({
  onChange: () => showView(picture, trace),
  onArea: (area) => choose({ flat: area.join() }),
  onClick: (pixel) => axisToFollow(state.image.axes) >= 0 && trace.follow(pixel),
  // The server has let go of this tab's result, since the tab was idle for long.
  onGone: (result) => result !== state.result || state.job || unanswered || act("open"),
  onError: report,
});
const trace = new Trace(picture, report);

async function ask(path, body, query) {
  clearTimeout(polling);
  unanswered++;
  if (body !== undefined) problem = null;
  const fresh = await send(path, body, query).catch(report);
  if (fresh?.in_the_way?.length) askAbout(fresh.in_the_way);
  if (--unanswered) return; // A later request makes this answer stale.
  if (!fresh) return body === undefined || ask("state"); // The refused change is taken back.
  [state, isSaveAsked] = [fresh, false];
  showState();
  if (state.job) polling = setTimeout(() => ask("state"), POLL_MS);
}

// Another tab, or another program, may have replaced a result meanwhile.
addEventListener("focus", () => state && !unanswered && ask("state"));

const act = (action, message = {}) => ask(action, JSON.stringify(message));

function expect(changes) {
  Object.assign(state, changes);
  showState();
}

function open(file, series) {
  act("open", { file, series });
  if (file !== state.file || series) expect({ ...NO_IMAGE, file, choices: { ...state.choices, series: series ?? "" } });
}

function choose(changes) {
  const choices = { ...state.choices, ...changes };
  const isSteering = Object.keys(changes).every((name) => name === "strength");
  act("choose", { file: state.file, choices });
  expect({ choices, ...(isSteering ? { status: "" } : NO_TUNING) });
}

function save(others) {
  isSaveAsked = true;
  showState();
  act("save", { result: state.result, strength: state.choices.strength, others });
}

async function upload(files, query = {}) {
  for (const file of files) await ask("upload", file, { ...query, name: file.name });
}

async function judge(files) {
  await upload([...files], { judge: "" });
  $("judged").scrollIntoView({ block: "nearest" });
}

async function downloadProbe() {
  const answer = await fetch(addressOf("probe"));
  if (!answer.ok) throw new Error(await answer.text());
  make("a", { href: URL.createObjectURL(await answer.blob()), download: "probe.tif" }).click();
}

async function uploadFolder(folder) {
  const key = crypto.randomUUID();
  try {
    for await (const [name, file] of filesWithin(folder)) await send("upload", file, { name, key });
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

function report(error) {
  problem = error instanceof TypeError ? ENDED : error.message;
  showMessages();
}

function showState() {
  const { file, image, tuning, job } = state;
  $("empty").hidden = file !== null;
  $("controls").inert = file === null || Boolean(!image && (job || unanswered));
  $("tools").inert = $("display").inert = $("draw").disabled = !image;
  $("save").disabled = $("all").disabled = !tuning || Boolean(job && job.kind !== "comparing") || isSaveAsked;
  $("pin").disabled = !tuning && !state.left;
  $("pin").setAttribute("aria-pressed", Boolean(state.left));
  $("status").textContent = state.status;
  $("again").hidden = !image || Boolean(job || tuning || unanswered);
  // A line may break between words, but not after a flag's hyphens.
  fill($("command"), state.command.split(/( )/), (words) => words.map((word) => (word.startsWith("--") ? make("span", {}, word) : word)));
  $("job").hidden = !job;
  if (job) {
    $("doing").textContent = job.label;
    if (job.share) $("progress").value = job.share;
    else $("progress").removeAttribute("value");
  }
  showFiles(state, open);
  showMessages();
  showChoices(state);
  showRanking(state, choose);
  showStrength();
  trace.refresh();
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

function showStrength() {
  const { image, tuning, choices, result } = state;
  const strength = sliding ?? choices.strength ?? tuning?.profile?.lowest ?? 1;
  const area = choices.flat ? choices.flat.split(",").slice(0, 4).map(Number) : null;
  const left = state.left && { ...state.left, label: labelOf(state.left.denoiser) };
  picture.show({ image, tuning, result, left, label: labelOf(choices.denoiser), strength: tuning?.profile ? strength : 1, area, view: viewOf(image) });
  showSteering(state, strength, sliding !== null);
}

function commitStrength(strength) {
  sliding = null;
  choose({ strength });
}

listenToChoices(choose);
listenToView(picture);
$("strength").oninput = () => {
  sliding = strengthAt(state.tuning.profile, $("strength").valueAsNumber);
  showStrength();
};
$("strength").onchange = () => sliding && commitStrength(sliding);
$("paper").ontoggle = showStrength;
$("best").onclick = () => {
  $("strength").focus();
  commitStrength(null);
};
$("series").onchange = () => open(state.file, $("series").value);
$("draw").onclick = () => picture.setDrawing(!picture.isDrawing);
$("again").onclick = () => choose({});
$("compare").onclick = () => act("compare");
$("pin").onclick = () => {
  act("pin", { result: state.left ? null : state.result });
  picture.set({ layer: "denoised" });
};
$("probe").onclick = () => downloadProbe().catch(report);
$("judge").onclick = () => $("results").click();
$("results").onchange = () => judge($("results").files).then(() => ($("results").value = ""));
$("cancel").onclick = () => act("cancel");
$("remove").onclick = () => act("remove", { file: state.file });
$("save").onclick = () => save("none");
$("all").onclick = () => save("ask");
$("question").onclose = () => $("question").returnValue && save($("question").returnValue);
$("open").onclick = () => $("picker").click();
$("picker").onchange = () => upload([...$("picker").files]);
window.onfocus = () => state && ask("state"); // A result may have been replaced or deleted meanwhile.
document.onkeydown = (event) => void (event.key === "Escape" && picture.setDrawing(false));
document.ondragover = document.ondragleave = document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.toggle("dropping", event.type === "dragover");
  if (event.type !== "drop") return;
  if ($("by-hand").contains(event.target)) judge(event.dataTransfer.files);
  else drop(event.dataTransfer);
};

act("open");
