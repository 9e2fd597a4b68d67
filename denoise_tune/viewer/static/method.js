// The choices of image and method, as the form shows them.

import { $, fill, short } from "./dom.js";

export const neighbours = ({ name }) => `neighbouring ${{ Depth: "slices", Wavelength: "wavelengths" }[name] ?? "frames"}`;

export function showChoices({ choices, first_choices: first, image, tuning }) {
  const axes = image?.axes.filter((axis) => axis.length > 1) ?? [];
  const isAmbiguous = new Set(axes.map(neighbours)).size < axes.length;
  fill($("joint"), axes, () => [
    new Option("Each by itself", ""),
    new Option("Use neighbours if that helps", "AUTO"),
    ...axes.map((axis) => new Option(`Use ${neighbours(axis)}${isAmbiguous ? ` (${axis.length} of them)` : ""}`, axis.letter)),
  ]);
  if (image) fill($("series"), image.series, (names) => names.map((name, at) => new Option(`Image ${at + 1}${name && `: ${name}`}`, at)));
  $("series").hidden = !choices.series;
  $("series").value = choices.series;
  // A flat area takes the place of what was set for the noise, until it is forgotten.
  const measured = tuning ? short(tuning.sigma) : "";
  const inUse = choices.flat ? { ...choices, noise: "auto", sigma: measured } : choices;
  for (const name of ["denoiser", "noise", "joint", "repair"]) {
    for (const value of [first[name], inUse[name]]) {
      const isListed = [...$(name).options].some((option) => option.value === value);
      if (!isListed) $(name).add(new Option(value === "given" ? "As on the command line" : value, value));
    }
    if ($(name).value !== inUse[name]) $(name).value = inUse[name];
  }
  if (document.activeElement !== $("sigma")) $("sigma").value = inUse.sigma;
  $("sigma").placeholder = measured ? `measured: ${measured}` : "measured";
  $("components").hidden = $("components").disabled = !axes.length && first.denoiser !== "components";
  $("joint").disabled = !axes.length && !choices.joint;
  $("keep_flux").checked = choices.keep_flux;
  $("noise").disabled = $("sigma").disabled = Boolean(choices.flat);
  $("forget").disabled = !choices.flat;
}

export function listenToChoices(choose) {
  for (const name of ["noise", "sigma", "repair"]) $(name).onchange = () => choose({ [name]: $(name).value.trim() });
  $("joint").onchange = () => choose({ joint: $("joint").value, is_joint_own: true });
  $("denoiser").onchange = () => choose({ denoiser: $("denoiser").value, strength: null });
  $("keep_flux").onchange = () => choose({ keep_flux: $("keep_flux").checked });
  $("forget").onclick = () => choose({ flat: "" });
}
