"use strict";
// Elements, ticks and colour scales, for the maps and the charts.

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function addSvg(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function ticks(low, high, most) {
  const rough = (high - low) / Math.max(most, 2), decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough), found = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) found.push(+(n * step).toPrecision(12));
  return found;
}

function colourOf(scale, value) {
  const count = scale.colours.length;
  if (scale.classes) return scale.colours[value % count];
  const share = (value - scale.low) / (scale.high - scale.low);
  return scale.colours[Math.min(count - 1, Math.max(0, Math.floor(share * count)))];
}

function valueText(scale, value) {
  if (Number.isNaN(value)) return "none";
  return scale.classes ? scale.classes[value] : `${value.toFixed(1)} ${scale.unit}`;
}

function addKey(legend, colour, text) {
  const key = add(legend, "span");
  add(key, "i").style.background = colour;
  key.append(text);
}

function drawLegend(legend, scale) {
  legend.replaceChildren();
  if (scale.classes) {
    const present = new Set(scale.numbers);
    scale.classes.forEach((name, code) => present.has(code) && addKey(legend, colourOf(scale, code), name));
    return;
  }
  const svg = addSvg(legend, "svg", { viewBox: "0 0 400 48", style: "max-width: 400px" }), width = 360 / scale.colours.length;
  scale.colours.forEach((fill, n) => addSvg(svg, "rect", { x: 20 + n * width, y: 2, width: width + 1, height: 12, fill }));
  for (const tick of ticks(scale.low, scale.high, 8)) {
    addSvg(svg, "text", { x: 20 + (360 * (tick - scale.low)) / (scale.high - scale.low), y: 28, "text-anchor": "middle" }, tick);
  }
  addSvg(svg, "text", { x: 200, y: 44, "text-anchor": "middle" }, `${scale.title} (${scale.unit})`);
}
