// The rankings: of the denoisers, whose rows can be chosen, and of results that were made by hand.

import { $, fill, make } from "./dom.js";

const NONE = { rows: [], notes: [], failures: {} };

// As the Denoiser menu has it.
export const labelOf = (denoiser) => [...$("denoiser").options].find(({ value }) => value === denoiser)?.text ?? denoiser;

export function showRanking({ ranking, choices, image, job }, choose) {
  $("compare").disabled = !image || job?.kind === "comparing";
  $("probe").disabled = $("judge").disabled = !image;
  const onPick = (denoiser) => choose({ denoiser, strength: null, joint: ranking.joint, is_joint_own: choices.is_joint_own || image.axes.length > 0 });
  const count = () => $("ranking").querySelectorAll("tr").length;
  const before = count();
  showTable($("ranking"), image && ranking?.tuned, "Denoiser");
  showTable($("judged"), image && ranking?.by_hand, "Result");
  $("pick").hidden = !count();
  // It grows below the fold. Later rows leave the panel still, so that none slips from under a click.
  if (count() && !before) $("comparing").scrollIntoView({ block: "start" });
  for (const row of $("ranking").querySelectorAll("tr[data-denoiser]")) {
    row.setAttribute("aria-current", row.dataset.denoiser === choices.denoiser && ranking.joint === choices.joint);
    row.onclick = () => onPick(row.dataset.denoiser);
  }
}

function showTable(element, table, heading) {
  fill(element, table ?? NONE, ({ rows, notes, failures }) => {
    const head = make("tr", {}, ...[heading, "Error", "dB behind"].map((text) => make("th", {}, text)));
    const failed = Object.entries(failures).map(([name, cause]) => (cause.startsWith(name) ? cause : `${name} failed: ${cause}`));
    return [
      ...(rows.length ? [make("table", {}, head, ...rows.map(rowOf))] : []),
      ...notes.map((text) => make("p", { className: "quiet" }, text)),
      ...failed.map((text) => make("p", { className: "quiet failed" }, text)),
    ];
  });
}

function rowOf({ name, error, behind, setting, denoiser }) {
  const first = denoiser ? make("button", {}, labelOf(name)) : name === "input" ? "The noisy image" : name;
  const row = make("tr", { title: setting }, ...[first, `${Number(error.toPrecision(3))}`, behind].map((cell) => make("td", {}, cell)));
  if (denoiser) row.dataset.denoiser = denoiser;
  return row;
}
