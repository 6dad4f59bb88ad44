"use strict";
const [map, tip, find] = ["map", "tip", "find"].map((id) => document.getElementById(id));
const net = JSON.parse(document.getElementById("network").textContent);
const pen = map.getContext("2d");
const nodes = [...net.id.keys()];
const most = (values) => values.reduce((a, b) => Math.max(a, b), 0);
const REACH = 10; // pixels within which the pointer picks something

// Lines of one width are stroked together, which keeps large networks quick.
const heaviest = most(nodes.map((node) => (net.parent[node] < 0 ? 0 : net.flow[node]))) || 1;
const byWidth = new Map();
for (const node of nodes.filter((node) => net.parent[node] >= 0)) {
  const width = 0.75 + Math.round(24 * Math.sqrt(net.flow[node] / heaviest)) / 4;
  if (!byWidth.has(width)) byWidth.set(width, []);
  byWidth.get(width).push(node);
}

const view = { scale: 1, left: 0, top: 0, fitted: 1 };
const screenX = (node) => view.left + net.x[node] * view.scale;
const screenY = (node) => view.top - net.y[node] * view.scale;
const picture = document.createElement("canvas"); // without the highlight, so that hovering redraws little
let chosen = -1, stale = true, queued = false, drag = null;

function line(on, node) {
  on.moveTo(screenX(node), screenY(node));
  on.lineTo(screenX(net.parent[node]), screenY(net.parent[node]));
}

function paintNetwork() {
  const ratio = window.devicePixelRatio || 1;
  picture.width = map.width = Math.max(1, map.clientWidth * ratio);
  picture.height = map.height = Math.max(1, map.clientHeight * ratio);
  const on = picture.getContext("2d");
  for (const context of [on, pen]) context.setTransform(ratio, 0, 0, ratio, 0, 0);
  on.strokeStyle = "#1f6fb2";
  for (const [width, members] of byWidth) {
    on.lineWidth = width;
    on.beginPath();
    for (const node of members) line(on, node);
    on.stroke();
  }
  const size = Math.min(7, Math.max(1.2, 80 * Math.sqrt(view.scale / view.fitted / nodes.length)));
  const square = (node, side) => on.fillRect(screenX(node) - side / 2, screenY(node) - side / 2, side, side);
  for (const [colour, isSource] of [["#9aa5b1", false], ["#1b2733", true]]) {
    on.fillStyle = colour;
    for (const node of nodes) if (net.demand[node] > 0 === isSource) square(node, size);
  }
  on.fillStyle = "#d1495b";
  for (const root of net.roots) square(root, 12);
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
  for (let node = chosen; net.parent[node] >= 0; node = net.parent[node]) line(pen, node);
  pen.stroke();
}

function redraw(moved) {
  stale ||= moved;
  if (!queued) requestAnimationFrame(paint);
  queued = true;
}

function fit() {
  const [width, height] = [most(net.x), most(net.y)];
  view.scale = view.fitted = Math.min((map.clientWidth - 60) / (width || 1), (map.clientHeight - 110) / (height || 1));
  view.left = (map.clientWidth - width * view.scale) / 2;
  view.top = (map.clientHeight + height * view.scale) / 2;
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
  if (net.parent[node] < 0) return Infinity;
  const [px, py] = [x - screenX(node), y - screenY(node)];
  const [dx, dy] = [screenX(net.parent[node]) - screenX(node), screenY(net.parent[node]) - screenY(node)];
  const along = Math.min(1, Math.max(0, (px * dx + py * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(px - along * dx, py - along * dy);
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
  const head = `${net.id[node]}\ndemand ${number(net.demand[node])}`;
  if (net.roots.includes(node)) return `${head}\ndepot, serves ${number(net.flow[node])}`;
  if (net.parent[node] < 0) return `${head}\nnot in the network`;
  return `${head}\nlinks to ${net.id[net.parent[node]]}\nflow ${number(net.flow[node])}` +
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
fit();
