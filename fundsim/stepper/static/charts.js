// Drawing, for the stepper and the workbench. Text only ever reaches the page as text.
"use strict";

const INK = "#1c2733", BLUE = "#1f5c99", ORANGE = "#b36b00", GREY = "#6b7785", LINE = "#e3e8ed";
const FORK_STYLES = [
  [BLUE, ""], [ORANGE, "7 3"], ["#2b7a5b", "2 3"], ["#7b4fa3", "9 3 2 3"],
  ["#b3261e", "4 4"], ["#008c9e", "12 4"], [INK, "1 5"],
];
const $ = (id) => document.getElementById(id);
const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

function add(parent, tag, attributes = {}, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function cleared(id) {
  $(id).replaceChildren();
  return $(id);
}

// A button that is replaced or moved between the press and the release loses its click. So
// whatever draws of its own accord waits for the release.
const pointer = { isDown: false, waiting: [] };
const released = () => new Promise((resolve) => (pointer.isDown ? pointer.waiting.push(resolve) : resolve()));

function listenForPresses() {
  const release = () => {
    pointer.isDown = false;
    for (const resume of pointer.waiting.splice(0)) setTimeout(resume); // the click comes first
  };
  document.addEventListener("pointerdown", (press) => {
    // An open list or a context menu keeps the release to itself.
    if (press.button === 0 && !press.target.closest("select")) pointer.isDown = true;
  });
  for (const end of ["pointerup", "pointercancel", "contextmenu", "blur"]) window.addEventListener(end, release);
  // A press that slips on a link is still meant as a click.
  document.addEventListener("dragstart", (drag) => {
    if (drag.target instanceof HTMLAnchorElement) drag.preventDefault();
  });
}

let fade;
function tell(message, seconds = 8) {
  $("message").textContent = message;
  clearTimeout(fade);
  if (seconds) fade = setTimeout(() => tell("", 0), 1000 * seconds);
}

function money(amount, digits = 2) {
  const [size, suffix] = [[1e9, "bn"], [1e6, "m"]].find(([s]) => Math.abs(amount) >= s) ?? [1, ""];
  const shown = size === 1 && Math.abs(amount) >= 1000 ? 0 : digits;
  const options = { minimumFractionDigits: digits ? shown : 0, maximumFractionDigits: digits || size === 1 ? shown : 2 };
  return (amount / size).toLocaleString("en", options) + suffix;
}

const percent = (ratio, digits = 1) => (ratio === null ? "–" : `${(100 * ratio).toFixed(digits)}%`);
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const yearOf = (date) => 1970 + (Date.parse(date) / 864e5 + 1) / 365.2425;
const shortDate = (year) => new Date(864e5 * Math.round((year - 1970) * 365.2425 - 1)).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

// Every few weeks from one time to another, in years.
function mondays(from, to, weeks) {
  const week = 7 / 365.2425, origin = yearOf("2001-01-01"), apart = weeks * week, first = Math.ceil((from - origin) / apart);
  return Array.from({ length: Math.max(Math.floor((to - origin) / apart) - first + 1, 0) }, (_, n) => origin + (first + n) * apart);
}

function ticks(low, high, count) {
  const rough = (high - low) / count, unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((multiple) => multiple * unit >= rough);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, n) => (first + n) * step);
}

// lines: {points, colour, dash, label}; bands: {points: [x, low, high], shade}; levels: [label, y, from, to].
function lineChart(id, { span, lines, bands = [], levels = [], format, fromZero, least = 10, daily }) {
  const svg = cleared(id), { width, height } = svg.getBoundingClientRect(), unit = rem();
  const values = [...lines, ...bands].flatMap((each) => each.points.flatMap((point) => point.slice(1)));
  values.push(...levels.map((level) => level[1]), ...(fromZero ? [0] : []));
  let low = Math.min(...values), high = Math.max(...values, fromZero ? least : -Infinity);
  const room = (high - low || Math.abs(high) || 1) * 0.06;
  [low, high] = [fromZero && low === 0 ? 0 : low - room, high + room];
  const left = 3.2 * unit, bottom = height - 1.3 * unit;
  const x = (year) => left + ((width - left - 4) * (year - span[0])) / (span[1] - span[0]);
  const y = (value) => bottom - ((bottom - 4) * (value - low)) / (high - low);
  const path = (points) => points.map(([year, value]) => `${x(year).toFixed(1)},${y(value).toFixed(1)}`).join(" ");

  for (const value of ticks(low, high, 5)) {
    add(svg, "line", { x1: left, x2: width, y1: y(value), y2: y(value), stroke: LINE });
    add(svg, "text", { x: left - 5, y: y(value), "text-anchor": "end" }, format(value));
  }
  const labels = width / (5 * unit), isShort = daily && span[1] - span[0] < 1.5;
  const weeks = Math.ceil((52 * (span[1] - span[0])) / labels);
  for (const year of isShort ? mondays(span[0], span[1] - weeks / 200, weeks) : ticks(span[0] - 0.01, span[1], labels).filter(Number.isInteger)) {
    add(svg, "text", { x: x(year), y: height - 0.5 * unit, "text-anchor": "middle" }, isShort ? shortDate(year) : year);
  }
  for (const { points, shade, colour = BLUE } of bands) {
    const edge = [...points.map((p) => [p[0], p[1]]), ...points.map((p) => [p[0], p[2]]).reverse()];
    add(svg, "polygon", { points: path(edge), fill: colour, opacity: shade });
  }
  for (const [label, value, from, to] of levels) {
    add(svg, "line", { x1: from ? x(from) : left, x2: to ? x(to) : width, y1: y(value), y2: y(value), stroke: GREY, "stroke-dasharray": "5 4" });
    add(svg, "text", { x: width, y: y(value) - 0.55 * unit, "text-anchor": "end" }, label);
  }
  const drawn = lines.filter((line) => line.points.length);
  for (const { points, colour, dash } of drawn) {
    add(svg, "polyline", { points: path(points), fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": dash });
  }
  let taken = -0.5 * unit; // labels stand at their lines' ends, and keep clear of one another
  for (const { points, colour, label } of drawn.sort((a, b) => b.points.at(-1)[1] - a.points.at(-1)[1])) {
    const [endX, endY] = [x(points.at(-1)[0]), y(points.at(-1)[1])], flips = endX > width - 0.55 * unit * label.length;
    taken = Math.max(endY - (flips ? 0.7 * unit : 0), taken + unit);
    add(svg, "circle", { cx: endX, cy: endY, r: 3.5, fill: colour });
    add(svg, "text", { x: endX + (flips ? -6 : 6), y: taken, class: "strong", "text-anchor": flips ? "end" : "start" }, label);
  }
}

function arrow(svg, [x1, y1], [x2, y2], attributes) {
  const angle = Math.atan2(y2 - y1, x2 - x1), size = 5 + 1.5 * attributes["stroke-width"];
  const back = (turn, length) => [x2 - length * Math.cos(angle + turn), y2 - length * Math.sin(angle + turn)];
  add(svg, "polyline", { points: [[x1, y1], back(0, 0.8 * size)].join(" "), ...attributes });
  add(svg, "polygon", { points: [[x2, y2], back(0.45, size), back(-0.45, size)].join(" "), fill: attributes.stroke });
}
