// The strength slider, and what is said of the result at its setting.

import { $, fill, make, short } from "./dom.js";
import { neighbours } from "./method.js";
import { OCTAVES, drawPlot, valueAt } from "./plot.js";

// A median's size, for one, has nothing between its steps.
export function strengthAt(profile, octaves) {
  const distance = (factor) => Math.abs(Math.log2(factor) - octaves);
  const factor = profile.is_stepped ? profile.factors.toSorted((a, b) => distance(a) - distance(b))[0] : 2 ** octaves;
  return Number(factor.toPrecision(3));
}

export function showSteering({ tuning, image }, strength, isSliding) {
  const profile = tuning?.profile;
  $("slider").classList.toggle("idle", !profile);
  $("strength").disabled = !profile;
  $("best").disabled = !profile || strength === profile.lowest;
  $("paper").hidden = !profile?.symbol;
  $("about").hidden = !tuning;
  if (!isSliding) Object.assign($("strength"), { min: -OCTAVES, max: OCTAVES, value: Math.log2(strength) });
  // The server gives a cost in decibels, and people read a ratio of errors.
  const decibels = profile ? valueAt(profile, profile.costs, strength) : 0;
  const ratio = decibels === null ? null : 10 ** (decibels / 20);
  $("cost").textContent = profile ? verdict(strength / profile.lowest, ratio) : tuning ? "This method has no strength to set." : "";
  $("strength").setAttribute("aria-valuetext", $("cost").textContent);
  const ofTuned = profile ? valueAt(profile, profile.costs, 1) : 0; // The stated error is the tuned strength's.
  if (tuning) $("facts").textContent = facts(tuning, ratio / 10 ** (ofTuned / 20), image);
  if (!profile) return $("plot").replaceChildren();
  drawPlot($("plot"), profile, profile.curves.filter((curve) => curve.chooses), strength);
  if (!$("paper").open) return;
  drawPlot($("curves"), profile, profile.curves, strength);
  fill($("legend"), profile.curves.map(({ label }) => label), (labels) =>
    labels.map((label, at) => make("li", { className: `c${at % 5}` }, make("span", {}, label))));
  const values = profile.best.slice(0, 4).map((best) => short(profile.is_stepped ? Math.round(best * strength) : best * strength));
  const each = values.length > 1 ? `, for ${tuning.channels.slice(0, 4).join(", ")}` : "";
  $("setting").textContent = `The strength is ${profile.symbol} = ${values.join(", ")}${each}.`;
}

function verdict(factor, ratio) {
  if (factor === 1) return "This strength leaves the least error.";
  const setting = factor > 1 ? "Smoother" : "More detail";
  if (ratio === null) return `${setting}. The error was not measured this far.`;
  const percent = Math.round(100 * (ratio - 1));
  return `${setting}, with ${percent < 1 ? "under 1" : percent}% more error.`;
}

function facts({ noise, error, error_before: before, error_range: range, joint }, ratio, { axes }) {
  const used = axes.filter(({ letter }) => joint.includes(letter)).map(neighbours);
  const [low, high] = range.map((end) => short(end * ratio));
  return [
    `Found: ${noise}.`,
    error && ratio && `Error of a typical pixel before: ${short(before)}. Error left: between ${low} and ${high}.`,
    used.length && `It uses ${used.join(" and ")}.`,
  ].filter(Boolean).join(" ");
}
