// Small helpers for elements and numbers.

export const $ = (id) => document.getElementById(id);
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

export function make(name, properties = {}, ...children) {
  const element = Object.assign(document.createElement(name), properties);
  element.append(...children);
  return element;
}

export function shape(name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

// Rebuilding an element that has not changed would drop its focus, and a screen reader would repeat it.
export function fill(element, content, build) {
  const key = JSON.stringify(content);
  if (element.dataset.shown === key) return;
  element.dataset.shown = key;
  element.replaceChildren(...build(content));
}

export function short(value, digits = 3) {
  const rounded = Number(value.toPrecision(digits));
  return rounded && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : `${rounded}`;
}

// With the digits that it takes to show a thousandth of `scale`, however large the value is.
export function toScale(value, scale) {
  return short(value, clamp(Math.ceil(Math.log10(Math.abs(value / scale))) + 3, 3, 17) || 3);
}
