// Draws the plan that page.py puts in the page. Routes of one colour share a trace, so that a
// thousand routes are still few traces.
"use strict";
const plan = JSON.parse(document.getElementById("plan").textContent);
const COLORS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2",
  "#9a9b1a", "#17becf", "#393b79", "#ad494a", "#00796b"];
const byId = (id) => document.getElementById(id);
const hasWebGl = !!document.createElement("canvas").getContext("webgl");
const boxes = [];

// Plotly reads markup in its labels.
const escaped = (text) => String(text).replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const amount = (number, unit) => `${number.toLocaleString("en")} ${unit}`.trim();
const extent = (values) => values.reduce(
  ([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

function label(route, order) {
  const node = route.nodes[order];
  return `<b>${escaped(plan.ids[node])}</b><br>route ${route.number}, stop ${order} of ${route.stops}`
    + escaped(`\nload ${amount(plan.demands[node], plan.loadUnit)}`
      + `\ndelivered so far ${amount(route.loads[order - 1], plan.loadUnit)}`).replaceAll("\n", "<br>");
}

function trace(nodes, style) {
  const [x, y] = [plan.x, plan.y].map((axis) => nodes.map((node) => axis[node] ?? null));
  if (byId("streets").checked) return { type: "scattermap", lon: x, lat: y, ...style };
  return { type: plan.x.length > 2000 && hasWebGl ? "scattergl" : "scatter", x, y, ...style };
}

function traces() {
  const shown = plan.routes.filter((route, at) => boxes[at].checked);
  const stops = shown.reduce((sum, route) => sum + route.stops, 0);
  const size = Math.max(3, Math.min(9, 150 / Math.sqrt(stops + 1)));
  const [legs, lines] = [[], []];
  COLORS.forEach((color, index) => {
    const [ends, inner, hovertext] = [[], [], []];
    for (const route of shown.filter((each) => (each.number - 1) % COLORS.length === index)) {
      const nodes = route.nodes;
      ends.push(nodes[0], nodes[1], null, nodes[route.stops], nodes[route.stops + 1], null);
      for (let order = 1; order <= route.stops; order++) {
        inner.push(nodes[order]);
        hovertext.push(label(route, order));
      }
      inner.push(null);
      hovertext.push("");
    }
    if (!inner.length) return;
    const opacity = Math.max(0.03, Math.min(0.6, 6 / shown.length));
    legs.push(trace(ends, { mode: "lines", line: { color, width: 1 }, opacity, hoverinfo: "skip" }));
    lines.push(trace(inner, {
      mode: stops <= 40 && !byId("streets").checked ? "lines+markers+text" : "lines+markers",
      line: { color, width: size / 4 }, marker: { color, size }, hovertext, hoverinfo: "text",
      text: inner.map((node) => (stops > 40 || node === null ? "" : escaped(plan.ids[node]))),
      textposition: "top center", textfont: { size: 11 },
    }));
  });
  const names = plan.depots.map((node) => escaped(plan.ids[node]));
  return [...legs, ...lines, trace(plan.depots, {
    mode: "markers+text", text: names, textposition: "bottom center", hoverinfo: "text",
    hovertext: names.map((name) => `<b>${name}</b><br>depot`),
    marker: { color: "black", size: 13, ...(byId("streets").checked ? {} : { symbol: "square" }) },
  })];
}

function layout() {
  const [[west, east], [south, north]] = [extent(plan.x), extent(plan.y)];
  const stretch = plan.isGlobe ? 1 / Math.max(0.05, Math.cos((south + north) * Math.PI / 360)) : 1;
  const span = Math.max(east - west, (north - south) * stretch, 1e-4);
  const axis = (low, high) => ({ visible: false, range: [low - span / 20, high + span / 20] });
  const pixels = Math.min(byId("map").clientWidth, byId("map").clientHeight);
  const common = { showlegend: false, hovermode: "closest", dragmode: "pan", uirevision: "kept",
    margin: { l: 0, r: 0, t: 0, b: 0 } };
  if (!byId("streets").checked) {
    return { ...common, xaxis: axis(west, east),
      yaxis: { ...axis(south, north), scaleanchor: "x", scaleratio: stretch } };
  }
  return { ...common, map: { style: "open-street-map", zoom: Math.log2(0.6 * pixels / span),
    center: { lon: (west + east) / 2, lat: (south + north) / 2 } } };
}

function draw() {
  const options = { responsive: true, scrollZoom: true, displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetViews", "toImage"]] };
  return Plotly.react("map", traces(), layout(), options);
}

function listRoutes() {
  const heading = (name, unit) => (unit ? `${name} (${unit})` : name);
  const names = ["Route", "Stops", heading("Load", plan.loadUnit), "Full",
    heading("Distance", plan.distanceUnit)];
  for (const name of names) {
    document.querySelector("thead tr").appendChild(document.createElement("th")).textContent = name;
  }
  for (const route of plan.routes) {
    const row = document.querySelector("tbody").insertRow();
    const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
    box.style.accentColor = COLORS[(route.number - 1) % COLORS.length];
    box.onchange = draw;
    boxes.push(box);
    row.insertCell().appendChild(document.createElement("label")).append(box, ` ${route.number}`);
    const cells = [route.stops, amount(route.loads.at(-1), ""), `${route.share}%`,
      amount(route.distance, "")];
    for (const cell of cells) row.insertCell().textContent = cell;
  }
}

for (const [id, checked] of [["all", true], ["none", false]]) {
  byId(id).onclick = () => {
    for (const box of boxes) box.checked = checked;
    draw();
  };
}
byId("streets-label").hidden = !(plan.isGlobe && hasWebGl);
byId("streets").onchange = draw;
listRoutes();
draw();
