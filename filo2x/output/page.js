// The lists and the timeline of the plan that page.py puts in the page. The user's text only ever
// goes into text nodes.
const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const KEYS = ["node", "kind", "times", "windows", "number", "time", "window", "name", "address", "phone", "load",
  "note", "fault"];
const SPANS = { driving: "#9fb4c7", service: "#1f6fb2", waiting: "#f2b134", break: "#24883a", window: "#777" };
const MOST_LINES = 2000; // of a list
for (const route of plan.routes) {
  route.visits = route.visits.map((row) => Object.fromEntries(KEYS.map((key, at) => [key, row[at]])));
}
const map = new RouteMap(byId("map"), plan, choose);
const lanes = [];

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text ?? "", className }));
}

function ownColumns(node) {
  return plan.columns.filter(([, cells]) => cells[node]).map(([heading, cells]) => `${heading}: ${cells[node]}`).join(" · ");
}

function listVisit(visit) {
  const item = add(byId("stops"), "li");
  add(item, "span", visit.number, "number");
  const body = add(item, "div");
  add(body, "b", `${visit.time} ${visit.name}`.trim());
  const lines = [visit.address, [visit.window, visit.load, visit.phone].filter(Boolean).join(" · "), visit.note];
  for (const line of lines.filter(Boolean)) add(body, "div", line);
  if (visit.fault) add(body, "div", visit.fault, "fault");
  if (visit.number) add(body, "small", ownColumns(visit.node));
  if (plan.isGlobe && visit.node !== null) {
    const place = `${plan.y[visit.node]},${(plan.x[visit.node] + 540) % 360 - 180}`.replace(/(\.\d{6})\d+/g, "$1");
    Object.assign(add(item, "a", "Navigate"), { target: "_blank", rel: "noreferrer",
      href: `https://www.google.com/maps/dir/?api=1&destination=${place}` });
  }
}

// Shows one route, or with -1 all.
function choose(at) {
  const route = plan.routes[at], section = byId("route");
  byId("vehicle").value = at;
  [section.hidden, byId("list").hidden] = [!route, !!route];
  byId("stops").replaceChildren();
  if (route) {
    section.style.setProperty("--color", colorOf(at));
    [section.querySelector("h2").textContent, section.querySelector("p").textContent] = [route.title, route.facts];
    route.visits.forEach(listVisit);
  }
  lanes.forEach((lane, index) => lane.classList.toggle("chosen", index === at));
  map.show(at);
}

function listRoutes() {
  plan.routes.forEach((route, at) => {
    add(byId("vehicle"), "option", route.title).value = at;
    if (at >= MOST_LINES) return;
    const button = add(add(byId("list"), "li"), "button");
    button.style.setProperty("--color", colorOf(at));
    button.onclick = () => choose(at);
    add(button, "b", route.title, route.isFaulty ? "fault" : "");
    add(button, "small", route.facts);
  });
}

function listLines(id, lines) {
  const list = byId(id).querySelector("ul");
  byId(id).hidden = !lines.length;
  for (const [head, text] of lines.slice(0, MOST_LINES)) {
    const item = add(list, "li");
    add(item, "b", head);
    item.append(text);
  }
  if (lines.length > MOST_LINES) add(list, "li", `and ${lines.length - MOST_LINES} more`);
}

function drawTimeline() {
  const routes = plan.routes.slice(0, MOST_LINES), two = (number) => String(Math.floor(number)).padStart(2, "0");
  const first = Math.min(...routes.map((route) => route.visits[0].times[0]));
  const length = Math.max(...routes.map((route) => route.visits.at(-1).times[2])) - first;
  if (!(length > 0)) return;
  const share = (time) => (Math.max(0, Math.min(1, (time - first) / length)) * 1000).toFixed(1);
  const bar = (from, to, top, height) => (to > from ? `M${share(from)} ${top}H${share(to)}v${height}H${share(from)}z` : "");
  byId("timeline").hidden = false;
  for (const [name, color] of Object.entries(SPANS)) {
    add(byId("legend"), "span", "", "key").style.background = color;
    byId("legend").append(name);
  }
  const ticks = innerWidth < 700 ? 4 : 10;
  const unit = plan.hasClock ? (length > 240 ? 60 : 10) : 10 ** Math.floor(Math.log10(length / ticks));
  const step = Math.ceil(length / ticks / unit) * unit;
  for (let time = Math.ceil(first / step) * step; time < first + 0.92 * length; time += step) {
    const text = plan.hasClock ? `${two(time / 60 % 24)}:${two(time % 60)}` : +time.toPrecision(6);
    add(byId("axis"), "span", text).style.left = `${share(time) / 10}%`;
  }
  routes.forEach((route, at) => {
    const paths = Object.fromEntries(Object.keys(SPANS).map((name) => [name, ""]));
    route.visits.forEach(({ kind, times: [arrival, start, departure], windows, number }, index) => {
      if (index) paths.driving += bar(route.visits[index - 1].times[2], arrival, 2, 11);
      paths.waiting += bar(arrival, start, 2, 11);
      paths[kind === "break" ? "break" : "service"] += bar(start, Math.max(departure, start + length / 500), 2, 11);
      for (const [opens, closes] of windows) paths.window += bar(opens, closes ?? Infinity, 14 + 2 * (number % 3), 1);
    });
    const shapes = Object.entries(paths).map(([name, path]) => `<path fill="${SPANS[name]}" d="${path}"/>`);
    if (plan.now !== null) shapes.push(`<path fill="#e00020" d="M${share(plan.now)} 0h2v22h-2z"/>`);
    const lane = lanes[at] = add(byId("timeline"), "div", "", "lane");
    add(lane, "span", route.title);
    lane.insertAdjacentHTML("beforeend", `<svg viewBox="0 0 1000 22" preserveAspectRatio="none">${shapes.join("")}</svg>`);
    lane.onclick = () => choose(at);
  });
}

byId("vehicle").onchange = (event) => choose(+event.target.value);
byId("streets-label").hidden = !plan.isGlobe;
byId("streets").onchange = (event) => {
  map.hasStreets = event.target.checked;
  Object.assign(byId("credit"), { hidden: !map.hasStreets, textContent: plan.credit });
  map.draw();
};
map.onTileError = () => { byId("credit").textContent = `Some tiles did not load. ${plan.credit}`; };
listRoutes();
listLines("faults", plan.faults.map((text) => ["", text]));
listLines("unserved", plan.unserved.map(([node, reason]) => [plan.ids[node], `: ${reason}`]));
drawTimeline();
choose(-1);
