// `Page` ties the lists, which are in the HTML already, to the map and the timeline. What is chosen
// is kept in the address: each route and each stop is an element with an id, and links lead to it.
import { add, byId, clamp } from "./dom.js";
import { RouteMap } from "./map.js";
import { fitRoutesToSheets } from "./sheets.js";
import { Timeline } from "./timeline.js";

const STEP_KEYS = ["kind", "node", "number", "mark", "arrival", "start", "departure", "windows"];
const MAX_LISTED = 200; // stops in a popup, or among the results of a search
const MAX_OPEN_NOTICE = 6; // A notice with more lines starts folded, to leave the routes in view.
// What the map's key calls each mark of a stop.
const MARK_NAMES = {
  done: "done",
  failed: "failed",
  "under-way": "under way",
  new: "new",
  moved: "moved",
  late: "late",
  fault: "breaks a rule",
  corrected: "address corrected",
  pinned: "pinned",
  unserved: "not served",
};

export class Page {
  constructor(data) {
    history.scrollRestoration = "manual";
    this.routes = new Map(); // by number
    this.chosen = undefined; // the route that is open, or null for the overview
    this.overviewScroll = [0, 0]; // of the window and of the panel, when a route was opened
    this.onHighlight = () => {}; // It gets the line of the stop that now stands out, or null.
    this.map = new RouteMap(byId("map"), data, (rows, place) => this.showPopup(rows, place));
    this.map.onMove = () => this.showPopup([]);
    this.timeline = new Timeline(byId("timeline"));
    foldLongLists(document);
    addEventListener("hashchange", () => this.follow());
    addEventListener("beforeprint", () => this.preparePrint(true));
    addEventListener("afterprint", () => this.preparePrint(false));
    addEventListener("keydown", (event) => event.key === "Escape" && this.closeLists());
    byId("print").onclick = () => print();
    byId("search").oninput = byId("search").onfocus = () => this.search();
    byId("search").onkeydown = (event) => {
      if (event.key === "Enter") byId("found").querySelector("a")?.click();
    };
    addEventListener("click", ({ target }) => {
      if (target !== byId("search")) byId("found").hidden = true;
      if (target.closest("a")?.hash === location.hash) this.follow();
    });
    byId("streets-label").hidden = !data.isGlobe;
    byId("base-credit").hidden = !data.baseMap;
    byId("streets").checked = false;
    byId("streets").onchange = ({ target }) => {
      this.map.tiles.isOn = target.checked;
      byId("credit").hidden = !target.checked;
      byId("tile-error").hidden = true;
      this.map.draw();
    };
  }

  /** Draw a plan whose lists are in the document. A later call keeps what is open. */
  show({ routes, unserved, axis }) {
    for (const route of routes) {
      if (Array.isArray(route.steps[0])) route.steps = route.steps.map(namedStep);
    }
    this.routes = new Map(routes.map((route) => [route.number, route]));
    this.map.setPlan(routes, unserved);
    this.timeline.setPlan(routes, axis);
    drawMapKey(routes, unserved);
    this.closeLists();
    if (this.chosen === undefined) {
      this.follow();
    } else {
      this.choose(this.routes.get(this.chosen?.number) ?? null);
      this.map.update();
    }
  }

  /** Open what the address names: a route, a stop in its list, or else the overview. */
  follow() {
    const target = byId(location.hash.slice(1));
    const route = this.routes.get(Number(target?.closest(".route")?.dataset.route)) ?? null;
    const panel = byId("panel");
    const isOther = route !== this.chosen;
    if (this.chosen === null) this.overviewScroll = [scrollY, panel.scrollTop];
    this.closeLists();
    this.choose(route);
    if (isOther) this.map.fit();
    const [windowTop, panelTop] = route ? [0, 0] : this.overviewScroll;
    if (target?.matches("[data-stop]")) {
      this.highlight(target);
      target.scrollIntoView({ block: "center" });
    } else {
      this.highlight(null);
      // The browser scrolls to the element of the address, which would hide what is above it.
      requestAnimationFrame(() => {
        scrollTo(0, windowTop);
        panel.scrollTop = panelTop;
      });
    }
  }

  /** Show one route in the list, on the map and on the timeline; or with null, the overview. */
  choose(route) {
    this.chosen = this.map.chosen = route;
    document.body.classList.toggle("has-route", Boolean(route));
    document.querySelector(".route.chosen")?.classList.remove("chosen");
    byId("route-nav").hidden = !route;
    this.timeline.choose(route);
    if (!route) return;
    byId(`route-${route.number}`).classList.add("chosen");
    const numbers = [...this.routes.keys()];
    const index = numbers.indexOf(route.number);
    byId("previous").href = `#route-${numbers.at(index - 1)}`;
    byId("next").href = `#route-${numbers[(index + 1) % numbers.length]}`;
  }

  /** Make a stop stand out wherever it is shown, given its line in a list; or none, for null. */
  highlight(row) {
    for (const element of document.querySelectorAll(".selected"))
      element.classList.remove("selected");
    this.map.select(row && Number(row.dataset.stop));
    this.onHighlight(row);
    if (!row) return;
    row.closest("details")?.setAttribute("open", "");
    for (const element of document.querySelectorAll(`[data-stop="${row.dataset.stop}"]`)) {
      element.classList.add("selected");
    }
  }

  /** Show stops, given the ids of their lines, beside a place on the map. */
  showPopup(ids, [x, y] = [0, 0]) {
    const popup = byId("popup");
    this.listStops(popup, ids.map(byId));
    if (!ids.length) return;
    if (ids.length === 1) this.highlight(byId(ids[0]));
    const { width, height } = this.map;
    const above = y - popup.offsetHeight - 20;
    const top = above > 0 ? above : clamp(y + 20, 0, height - popup.offsetHeight);
    popup.style.left = `${clamp(x - popup.offsetWidth / 2, 6, width - popup.offsetWidth - 6)}px`;
    popup.style.top = `${top}px`;
  }

  /** List the stops whose id, name or address has all the words in the search box. */
  search() {
    const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
    const words = plain(byId("search").value).split(/\s+/).filter(Boolean);
    const places = words.length ? byId("panel").querySelectorAll("[data-stop] > .place") : [];
    const matches = [...places].filter((place) => {
      const text = plain(place.textContent);
      return words.every((word) => text.includes(word));
    });
    const rows = matches.map((place) => place.parentElement);
    this.listStops(byId("found"), rows);
    if (words.length && !rows.length) {
      add(byId("found"), "p", "", "No stop has that id, name or address.");
      byId("found").hidden = false;
    }
  }

  /** Fill a box with a link to each stop, made from the stop's line. Hide the box if it is empty. */
  listStops(box, rows) {
    box.replaceChildren();
    box.hidden = !rows.length;
    for (const row of rows.slice(0, MAX_LISTED)) {
      const route = this.routes.get(Number(row.closest(".route")?.dataset.route));
      const copy = (parent, selector) =>
        parent.append(...[...row.querySelectorAll(selector)].map((part) => part.cloneNode(true)));
      const link = add(box, "a");
      link.href = `#${row.id}`;
      link.dataset.stop = row.dataset.stop;
      if (route) link.style.setProperty("--color", route.color);
      copy(link, ".badge");
      copy(add(link, "div", "place"), ".place > *, .notes > :is(.tag, .note, .fault)");
      const when = add(link, "div", "when");
      copy(when, ".when > b");
      add(add(when, "small"), "bdi", "", route?.name ?? "Not served");
    }
    if (rows.length > MAX_LISTED) add(box, "p", "", `and ${rows.length - MAX_LISTED} more`);
  }

  closeLists() {
    byId("popup").hidden = byId("found").hidden = true;
  }

  /** Unfold all lists and give the map its size on paper; or, after printing, undo that. */
  preparePrint(isPrinting) {
    if (isPrinting) this.folded = [...document.querySelectorAll("details:not([open])")];
    for (const details of this.folded ?? []) details.open = isPrinting;
    if (isPrinting) fitRoutesToSheets();
    document.body.classList.toggle("printing", isPrinting);
    this.map.resize();
  }
}

function namedStep(values) {
  const step = {};
  for (const [index, key] of STEP_KEYS.entries()) step[key] = values[index];
  return step;
}

/** Fold the load lists and the long notices within an element. */
export function foldLongLists(element) {
  for (const details of element.querySelectorAll("details")) {
    details.open =
      details.matches(".notice") && details.querySelectorAll("li").length <= MAX_OPEN_NOTICE;
  }
}

function drawMapKey(routes, unserved) {
  const marks = new Set(routes.flatMap((route) => route.steps.map((step) => step.mark)));
  if (unserved.length) marks.add("unserved");
  byId("map-key").replaceChildren();
  for (const [mark, name] of Object.entries(MARK_NAMES)) {
    if (!marks.has(mark)) continue;
    const entry = add(byId("map-key"), "span");
    add(entry, "span", `badge ${mark}`, mark === "unserved" ? "×" : "");
    entry.append(name);
  }
}
