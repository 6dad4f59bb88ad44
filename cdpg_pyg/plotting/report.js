"use strict";
const [map, tip, find, scale] = ["map", "tip", "find", "scale"].map((id) => document.getElementById(id));
const net = JSON.parse(document.getElementById("network").textContent);
const pen = map.getContext("2d");
const nodes = [...net.id.keys()];
const most = (values) => values.reduce((a, b) => Math.max(a, b), 0);
const REACH = 10; // pixels within which the pointer picks something
const BATCH = 200; // shapes in one path; a canvas is slow with many more

// A path is a list of x and y by turns.
function unpacked({ steps, sizes }) {
  const point = [0, 0];
  let read = 0;
  return sizes.map((size) => Array.from({ length: 2 * size }, (_, i) => (point[i % 2] += steps[read++])));
}

const town = Object.fromEntries(Object.entries(net.town?.paths ?? {}).map(([name, paths]) => [name, unpacked(paths)]));
const [leftOut, existing] = [new Set(net.leftOut), new Set(net.town?.existing)];
const routes = net.parent.map((to, node) => (to < 0 ? [] : [net.x[node], net.y[node], net.x[to], net.y[to]]));
const metres = new Map(net.town?.built.map((node, row) => [node, net.town.metres[row]]));
net.town?.built.forEach((node, row) => town.routes[row].length && (routes[node] = town.routes[row]));

const lines = nodes.filter((node) => net.parent[node] >= 0);
const heaviest = most(lines.map((node) => net.flow[node])) || 1;
const strokes = new Map(); // lines of one width and colour are stroked together, which keeps large networks quick

// Returns the entries of the colouring's key that some line has.
function colourLines(colouring) {
  const used = new Set();
  strokes.clear();
  for (const node of lines) {
    const width = 0.75 + Math.round(24 * Math.sqrt(net.flow[node] / heaviest)) / 4;
    const isOld = existing.has(node) && (colouring?.keepsExisting ?? !colouring);
    const entry = isOld ? undefined : colouring?.key[colouring.of[node]];
    const colour = entry?.[1] ?? (isOld ? "#17917a" : "#1f6fb2");
    if (!strokes.has(colour + width)) strokes.set(colour + width, { paths: [], colour, width });
    strokes.get(colour + width).paths.push(routes[node]);
    used.add(entry);
  }
  return colouring?.key.filter((entry) => used.has(entry));
}

function offerColourings() {
  const [choice, legend] = [document.createElement("select"), document.getElementById("legend")];
  const [link, ...others] = legend.children;
  Object.assign(choice, { id: "colouring", ariaLabel: "What the colours of the lines show" });
  for (const name in net.colourings) choice.add(new Option(`Colour by ${name}`, name));
  link.replaceChildren("wider carries more");
  choice.onchange = () => {
    const colouring = net.colourings[choice.value];
    const entries = colourLines(colouring).map(([name, colour]) => {
      const [entry, mark] = ["li", "i"].map((tag) => document.createElement(tag));
      [mark.className, mark.style.background] = ["line", colour];
      entry.append(mark, name);
      return entry;
    });
    legend.replaceChildren(...entries, link, ...others.filter((entry) => colouring.keepsExisting || !entry.querySelector(".existing")));
    redraw(true);
  };
  find.before(choice);
  choice.onchange();
}

const view = { scale: 1, left: 0, top: 0, fitted: 1 };
const screenX = (node) => view.left + net.x[node] * view.scale;
const screenY = (node) => view.top - net.y[node] * view.scale;
const picture = document.createElement("canvas"); // without the highlight, so that hovering redraws little
let chosen = -1, stale = true, queued = false, drag = null;

function trace(on, path) {
  for (let i = 0; i < path.length; i += 2) {
    on[i ? "lineTo" : "moveTo"](view.left + path[i] * view.scale, view.top - path[i + 1] * view.scale);
  }
}

function stroke(on, paths, colour, width) {
  Object.assign(on, { strokeStyle: colour, lineWidth: width, lineJoin: "round", lineCap: net.town ? "round" : "butt" });
  on.beginPath();
  for (const path of paths) trace(on, path);
  on.stroke();
}

function isHole(ring) {
  let area = 0;
  for (let i = 2; i < ring.length; i += 2) area += (ring[i - 2] - ring[i]) * (ring[i - 1] + ring[i + 1]);
  return area < 0;
}

function fill(on, rings, colour) {
  on.fillStyle = colour;
  on.beginPath();
  rings.forEach((ring, count) => {
    if (count % BATCH === 0 && !isHole(ring)) {
      on.fill();
      on.beginPath();
    }
    trace(on, ring);
  });
  on.fill();
}

function paintTown(on) {
  fill(on, town.avoid, "#d5ead0");
  stroke(on, town.streets, "#dfe3e8", Math.min(30, Math.max(1, (7 * view.scale) / (net.metresPerStep ?? Infinity))));
  fill(on, town.others, "#cfd5dc");
  fill(on, town.not_served, "#b79ad1");
  fill(on, town.served, "#f0b86e");
}

function showScale() {
  const perPixel = net.metresPerStep / view.scale;
  const power = 10 ** Math.floor(Math.log10(160 * perPixel));
  const length = power * [5, 2, 1].find((factor) => factor === 1 || factor * power <= 160 * perPixel);
  scale.hidden = false;
  scale.style.width = `${length / perPixel}px`;
  scale.textContent = length < 1000 ? `${+length.toPrecision(1)} m` : `${length / 1000} km`;
}

function paintNetwork() {
  const ratio = window.devicePixelRatio || 1;
  picture.width = map.width = Math.max(1, map.clientWidth * ratio);
  picture.height = map.height = Math.max(1, map.clientHeight * ratio);
  const on = picture.getContext("2d");
  for (const context of [on, pen]) context.setTransform(ratio, 0, 0, ratio, 0, 0);
  if (net.town) paintTown(on);
  if (net.metresPerStep) showScale();
  for (const { paths, colour, width } of strokes.values()) stroke(on, paths, colour, width);
  const hasFootprints = town.served?.length > 0;
  const size = Math.min(hasFootprints ? 3 : 7, Math.max(1.2, (hasFootprints ? 40 : 80) * Math.sqrt(view.scale / view.fitted / nodes.length)));
  const mark = (x, y, side) => on.fillRect(view.left + x * view.scale - side / 2, view.top - y * view.scale - side / 2, side, side);
  const squares = (members, colour, side) => {
    on.fillStyle = colour;
    for (const node of members) mark(net.x[node], net.y[node], side);
  };
  if (!net.town) squares(nodes.filter((node) => !net.demand[node]), "#9aa5b1", size);
  squares(nodes.filter((node) => net.demand[node] && !leftOut.has(node)), "#1b2733", size);
  squares(leftOut, "#b79ad1", size + 2);
  for (const [x, y] of net.town?.lost ?? []) mark(x, y, size + 2);
  squares(net.roots, "#d1495b", 12);
  squares(net.roots.filter((root) => !net.flow[root]), "#fff", 8);
}

function paint() {
  if (stale) paintNetwork();
  stale = queued = false;
  pen.clearRect(0, 0, map.clientWidth, map.clientHeight);
  pen.drawImage(picture, 0, 0, map.clientWidth, map.clientHeight);
  if (chosen < 0) return;
  pen.strokeStyle = "#f08c00";
  pen.lineWidth = 3;
  pen.beginPath();
  pen.arc(screenX(chosen), screenY(chosen), 7, 0, 2 * Math.PI);
  for (let node = chosen; net.parent[node] >= 0; node = net.parent[node]) trace(pen, routes[node]);
  pen.stroke();
}

function redraw(moved) {
  stale ||= moved;
  if (!queued) requestAnimationFrame(paint);
  queued = true;
}

function fit() {
  const [width, height] = net.size;
  view.scale = view.fitted = Math.min((map.clientWidth - 60) / (width || 1), (map.clientHeight - 170) / (height || 1));
  view.left = (map.clientWidth - width * view.scale) / 2;
  view.top = (map.clientHeight + height * view.scale) / 2 - 15;
  redraw(true);
}

function zoom(factor, x = map.clientWidth / 2, y = map.clientHeight / 2) {
  factor = Math.min(Math.max(factor, view.fitted / view.scale / 2), (view.fitted / view.scale) * 1e4);
  view.scale *= factor;
  view.left = x + (view.left - x) * factor;
  view.top = y + (view.top - y) * factor;
  tip.hidden = true;
  redraw(true);
}

function distanceToLine(node, x, y) {
  const path = routes[node];
  let least = Infinity;
  for (let i = 2; i < path.length; i += 2) {
    const [px, py] = [(x - view.left) / view.scale - path[i - 2], (view.top - y) / view.scale - path[i - 1]];
    const [dx, dy] = [path[i] - path[i - 2], path[i + 1] - path[i - 1]];
    const along = Math.min(1, Math.max(0, (px * dx + py * dy) / (dx * dx + dy * dy || 1)));
    least = Math.min(least, Math.hypot(px - along * dx, py - along * dy));
  }
  return least * view.scale;
}

function nearest(candidates, distance) {
  let best = -1, least = REACH;
  for (const node of candidates) {
    const away = distance(node);
    if (away < least) [best, least] = [node, away];
  }
  return best;
}

function pick(x, y) {
  const toNode = (node) => Math.hypot(screenX(node) - x, screenY(node) - y);
  let node = nearest(net.roots, (root) => 1.5 * toNode(root));
  if (node < 0) node = nearest(nodes, toNode);
  return node >= 0 ? node : nearest(nodes, (node) => distanceToLine(node, x, y));
}

function describe(node) {
  const number = (value) => value.toLocaleString("en", value < 10 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 2 });
  const head = `${net.id[node]}\ndemand ${number(net.demand[node])}${leftOut.has(node) ? ", not served" : ""}`;
  const limit = net.maxFlow?.[node] ?? null;
  const share = Math.floor((1000 * net.flow[node]) / (limit || 1) + 1e-6) / 10;
  const flow = number(net.flow[node]) + (limit === null ? "" : ` of ${number(limit)} (${share.toFixed(1)}% full)`);
  if (net.roots.includes(node)) return `${head}\ndepot, serves ${flow}`;
  if (net.parent[node] < 0) return `${head}\nnot in the network`;
  return `${head}\nlinks to ${net.id[net.parent[node]]}\nflow ${flow}` +
    (net.sizeName?.[node] ? `\nsize ${net.sizeName[node]}` : "") +
    (metres.has(node) ? `\nlength ${number(metres.get(node))} m${existing.has(node) ? ", existing" : ""}` : "") +
    `\nconstruction ${number(net.construction[node])}\nrouting ${number(net.flow[node] * net.transport[node])}`;
}

function say(text, x, y) {
  tip.textContent = text; // never markup: ids are the user's text
  tip.hidden = !text;
  tip.style.left = tip.style.top = "0";
  tip.style.left = `${Math.max(0, Math.min(x + 14, map.clientWidth - tip.offsetWidth - 1))}px`;
  tip.style.top = `${Math.max(0, Math.min(y + 14, map.clientHeight - tip.offsetHeight))}px`;
  redraw(false);
}

function point({ offsetX, offsetY }) {
  chosen = pick(offsetX, offsetY);
  say(chosen < 0 ? "" : describe(chosen), offsetX, offsetY);
}

map.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
}, { passive: false });
map.addEventListener("pointerdown", (event) => {
  drag = { left: view.left - event.clientX, top: view.top - event.clientY };
  map.setPointerCapture(event.pointerId);
  point(event);
});
map.addEventListener("lostpointercapture", () => (drag = null));
map.addEventListener("pointermove", (event) => {
  if (!drag) return point(event);
  [view.left, view.top] = [drag.left + event.clientX, drag.top + event.clientY];
  tip.hidden = true;
  redraw(true);
});
find.addEventListener("input", () => {
  const wanted = find.value.trim();
  chosen = net.id.indexOf(wanted);
  if (chosen < 0 && wanted) chosen = net.id.findIndex((id) => id.toLowerCase().includes(wanted.toLowerCase()));
  if (chosen < 0) return say(wanted && "No node in the picture has this id.", map.clientWidth, 36);
  view.left += map.clientWidth / 2 - screenX(chosen);
  view.top += map.clientHeight / 2 - screenY(chosen);
  redraw(true);
  say(describe(chosen), screenX(chosen), screenY(chosen));
});
document.getElementById("in").addEventListener("click", () => zoom(2));
document.getElementById("out").addEventListener("click", () => zoom(0.5));
document.getElementById("fit").addEventListener("click", fit);
window.addEventListener("resize", fit);
if (net.colourings) offerColourings();
else colourLines();
fit();
