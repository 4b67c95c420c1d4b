"use strict";
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const frames = run.frames;
const colours = { estimate: "#2b6cb0", reference: "#48bb78", plan: "#9f7aea", scan: "#e53e3e", particles: "#0bc5ea", goal: "#b7791f", graph: "#81cccc", door: "#d53f8c", room: "#2c7a7b" };
const view = byId("view"), slider = byId("slider"), image = new Image();
const endTime = frames.reduce((latest, frame) => Math.max(latest, frame.time), 1e-3);
const plots = [];
const statusColours = { RUNNING: "#bee3f8", SUCCESS: "#38a169", FAILURE: "#e53e3e" };
const lanes = { canvas: byId("tree").querySelector("canvas"), height: 16, labels: 190 };
let camera, timer = null;

// Every string from the run goes in as text, never as markup.
function add(parent, tag, text, className) {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  if (className) element.className = className;
  return element;
}

// Points come as x, y, x, y, … in millimetres.
function eachPoint(points, visit) {
  for (let i = 0; i < points.length; i += 2) visit(points[i] / 1000, points[i + 1] / 1000);
}

const place = ([x, y, yaw], u, v) => [x + u * Math.cos(yaw) - v * Math.sin(yaw), y + u * Math.sin(yaw) + v * Math.cos(yaw)];
const toScreen = (x, y) => [view.clientWidth / 2 + (x - camera.x) * camera.scale, view.clientHeight / 2 - (y - camera.y) * camera.scale];

function cleared(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.lineJoin = "round";
  return pen;
}

function showEverything() {
  const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
  const include = (...point) => point.forEach((value, axis) => {
    low[axis] = Math.min(low[axis], value);
    high[axis] = Math.max(high[axis], value);
  });
  if (run.map) for (const u of [0, run.map.size[0]]) for (const v of [0, run.map.size[1]]) include(...place(run.map.origin, u, v));
  else eachPoint(run.estimate.concat(run.reference), include);
  if (low[0] > high[0]) include(0, 0);
  const scale = 0.96 * Math.min(view.clientWidth / (high[0] - low[0] + 0.3), view.clientHeight / (high[1] - low[1] + 0.3));
  camera = { x: (low[0] + high[0]) / 2, y: (low[1] + high[1]) / 2, scale };
}

function drawView(frame) {
  const pen = cleared(view), origin = [0, 0, 0];
  const line = (points, colour, width, pose = origin) => {
    pen.beginPath();
    eachPoint(points, (x, y) => pen.lineTo(...toScreen(...place(pose, x, y))));
    Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
  };
  const dots = (points, colour, pose = origin, side = 3) => {
    pen.fillStyle = colour;
    eachPoint(points, (x, y) => pen.fillRect(...toScreen(...place(pose, x, y)).map((value) => value - side / 2), side, side));
  };
  const size = 9000 / camera.scale, arrow = [size, 0, -size, 0.7 * size, -0.5 * size, 0, -size, -0.7 * size, size, 0];
  if (run.map && image.complete) {
    const [width, height] = run.map.size.map((side) => side * camera.scale);
    pen.save();
    pen.translate(...toScreen(...run.map.origin));
    pen.rotate(-run.map.origin[2]);
    pen.imageSmoothingEnabled = width < image.width;
    pen.drawImage(image, 0, -height, width, height);
    pen.restore();
  }
  const [graph, doors, rooms] = run.topology;
  for (let i = 0; i < graph.length; i += 4) line(graph.slice(i, i + 4), colours.graph, 1);
  for (let i = 0; i < doors.length; i += 4) line(doors.slice(i, i + 4), colours.door, 3);
  dots(rooms, colours.room, origin, 7);
  line(run.reference, colours.reference, 4);
  line(run.estimate, colours.estimate, 1.3);
  for (const plan of frame ? [frame.plan] : run.plans) line(plan, colours.plan, 3);
  for (const goal of run.goals) line(arrow, colours.goal, 2, goal);
  if (frame) {
    dots(frame.particles, colours.particles);
    dots(frame.hits, colours.scan, frame.pose);
    line(run.outline.concat(run.outline.slice(0, 2)), "#1a202c", 1.5, frame.pose);
    line(arrow, "#1a202c", 2, frame.pose);
  }
  const metres = 10 ** Math.floor(Math.log10(160 / camera.scale));
  pen.fillStyle = "#1a202c";
  pen.fillRect(12, view.clientHeight - 12, metres * camera.scale, 2);
  pen.fillText(`${+metres.toPrecision(1)} m`, 12, view.clientHeight - 17);
}

function drawPlot({ key, unit, canvas, reading }, now) {
  const pen = cleared(canvas), values = frames.map((frame) => frame[key] ?? 0);
  const low = Math.min(0, ...values), high = Math.max(1e-3, ...values);
  const x = (time) => (time / endTime) * canvas.clientWidth;
  const y = (value) => 4 + ((high - value) / (high - low)) * (canvas.clientHeight - 8);
  pen.fillStyle = "#fbd38d";
  for (const event of run.events) if (event.warning) pen.fillRect(x(event.time), 0, 1, canvas.clientHeight);
  frames.forEach((frame, i) => {
    if (frame[key] !== null) pen[frames[i - 1]?.[key] === null ? "moveTo" : "lineTo"](x(frame.time), y(frame[key]));
  });
  Object.assign(pen, { strokeStyle: colours.estimate, fillStyle: "#4a5568" }).stroke();
  pen.fillRect(x(now.time) - 0.5, 0, 1, canvas.clientHeight);
  pen.fillText(high.toPrecision(2), 3, 11);
  pen.fillText(+low.toPrecision(2), 3, canvas.clientHeight - 3);
  reading.textContent = now[key] === null ? "none" : `${now[key].toFixed(3)} ${unit}`;
}

// A lane for each node: a bar while it runs, and a mark where it ends.
function drawTree(now) {
  const pen = cleared(lanes.canvas), width = lanes.canvas.clientWidth;
  const x = (time) => lanes.labels + (time / endTime) * (width - lanes.labels);
  run.tree.forEach(({ name, changes }, row) => {
    const top = row * lanes.height;
    const bar = (colour, left, length) => Object.assign(pen, { fillStyle: colour }).fillRect(left, top + 1, length, lanes.height - 2);
    bar("#f7fafc", lanes.labels, width);
    changes.forEach(([time, status], i) => {
      if (status === "RUNNING") bar(statusColours.RUNNING, x(time), x(changes[i + 1]?.[0] ?? endTime) - x(time));
    });
    for (const ending of ["SUCCESS", "FAILURE"]) {
      for (const [time] of changes.filter(([, status]) => status === ending)) bar(statusColours[ending], x(time), 2);
    }
    const isRunning = changes.findLast(([time]) => time <= now.time)?.[1] === "RUNNING";
    Object.assign(pen, { fillStyle: "#1a202c", font: `${isRunning ? "bold " : ""}11px system-ui, sans-serif` });
    pen.fillText(name, 0, top + lanes.height - 4, lanes.labels - 6);
  });
  pen.fillRect(x(now.time) - 0.5, 0, 1, lanes.canvas.clientHeight);
}

function draw() {
  const frame = frames[slider.value];
  drawView(frame);
  if (!frame) return;
  byId("clock").textContent = `${frame.time.toFixed(1)} s at (${frame.pose.map((value) => value.toFixed(2)).join(", ")})`;
  for (const plot of plots) drawPlot(plot, frame);
  if (run.tree.length) drawTree(frame);
}

function goTo(time) {
  const index = frames.findIndex((frame) => frame.time >= time);
  slider.value = index < 0 ? slider.max : index;
  draw();
}

function togglePlay() {
  clearInterval(timer);
  if (timer === null && slider.value === slider.max) slider.value = 0;
  timer = timer !== null ? null : setInterval(() => {
    slider.stepUp();
    draw();
    if (slider.value === slider.max) togglePlay();
  }, 40);
  byId("play").textContent = timer === null ? "Play" : "Pause";
}

function fillPage() {
  document.body.className = run.command;
  document.title = byId("title").textContent = `ferronav ${run.command}`;
  Object.assign(byId("failure"), { textContent: `Failed: ${run.failure}`, hidden: !run.failure });
  for (const text of run.lines) add(byId("lines"), "li", text);
  for (const text of run.notes) add(byId("lines"), "li", `Note: ${text}`, "warning");
  for (const event of run.events) {
    const text = `${event.time.toFixed(1)} s, ${event.node}: ${event.text}`;
    add(byId("events"), "li", text, event.warning && "warning").onclick = () => goTo(event.time);
  }
  if (!run.events.length) add(byId("events"), "li", "None.");
  const anyFrame = (key) => frames.some((frame) => frame[key].length);
  const shown = { estimate: run.estimate.length, reference: run.reference.length, plan: run.plans.length, scan: anyFrame("hits"), particles: anyFrame("particles"), goal: run.goals.length };
  ["graph", "door", "room"].forEach((name, part) => (shown[name] = run.topology[part].length));
  for (const name in colours) if (shown[name]) add(byId("legend"), "span", name).style.borderColor = colours[name];
  const kinds = [["fit", "Share of the scan on the map's walls", ""], ["sigma", "Uncertainty, 1σ", "m"], ["error", "Error", "m"], ["speed", "Speed", "m/s"]];
  for (const [key, title, unit] of kinds.filter(([key]) => frames.some((frame) => frame[key] !== null))) {
    const reading = add(add(byId("plots"), "h2", title), "span", ""), canvas = add(byId("plots"), "canvas", "");
    canvas.onclick = (event) => goTo((event.offsetX / canvas.clientWidth) * endTime);
    plots.push({ key, unit, canvas, reading });
  }
  byId("tree").hidden = !run.tree.length;
  lanes.canvas.style.height = `${run.tree.length * lanes.height}px`;
  lanes.canvas.onclick = (event) => goTo(((event.offsetX - lanes.labels) / (lanes.canvas.clientWidth - lanes.labels)) * endTime);
  for (const status in statusColours) add(byId("statuses"), "span", status.toLowerCase()).style.borderColor = statusColours[status];
  byId("controls").hidden = !frames.length;
  slider.max = Math.max(0, frames.length - 1);
}

function listen() {
  slider.oninput = window.onresize = image.onload = draw;
  byId("play").onclick = togglePlay;
  view.ondblclick = () => { showEverything(); draw(); };
  view.onpointermove = (event) => {
    if (!event.buttons) return;
    camera.x -= event.movementX / camera.scale;
    camera.y += event.movementY / camera.scale;
    draw();
  };
  view.onwheel = (event) => {
    event.preventDefault();
    const factor = event.deltaY < 0 ? 1.25 : 0.8, shift = (1 - 1 / factor) / camera.scale;
    camera.x += (event.offsetX - view.clientWidth / 2) * shift;
    camera.y -= (event.offsetY - view.clientHeight / 2) * shift;
    camera.scale *= factor;
    draw();
  };
}

fillPage();
listen();
showEverything();
if (run.map) image.src = `data:image/png;base64,${run.map.png}`;
draw();
