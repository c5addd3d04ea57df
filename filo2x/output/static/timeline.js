// The timeline has a lane for each route. A lane gets its bars only when it comes into view.
import { add, byId, clamp, rowId } from "./dom.js";

const LABEL_PIXELS = 7.5; // about the width of a character on the axis

export class Timeline {
  constructor(box) {
    this.box = box;
    this.routeOf = new Map(); // by lane
    this.observer = new IntersectionObserver((entries) => {
      for (const { target, isIntersecting } of entries) {
        if (isIntersecting) this.fill(target);
      }
    });
    new ResizeObserver(() => this.drawAxis()).observe(byId("axis"));
  }

  /** Show routes along an axis. The lane of a route stays if neither has changed. */
  setPlan(routes, axis) {
    const isSameSpan = this.axis?.start === axis?.start && this.axis?.end === axis?.end;
    const kept = new Map(isSameSpan ? [...this.routeOf].map(([lane, route]) => [route, lane]) : []);
    const wasShown = this.routeOf.size > 0;
    this.axis = axis;
    this.box.hidden = !axis;
    const letters = routes.reduce((most, route) => Math.max(most, route.name.length), 0);
    this.box.style.setProperty("--letters", letters);
    this.observer.disconnect();
    this.routeOf = new Map(
      (axis ? routes : []).map((route) => [kept.get(route) ?? newLane(route), route]),
    );
    const lanes = document.createDocumentFragment();
    const { scrollTop } = this.box;
    for (const lane of this.routeOf.keys()) {
      this.observer.observe(lanes.appendChild(lane));
    }
    byId("lanes").replaceChildren(lanes);
    if (wasShown) this.box.scrollTop = scrollTop;
    this.drawAxis();
  }

  /** Make a route's lane stand out, and scroll it into view. With null, none stands out. */
  choose(chosen) {
    for (const [lane, route] of this.routeOf) {
      lane.classList.toggle("chosen", route === chosen);
      if (route !== chosen) continue;
      const top = lane.offsetTop - byId("timeline-head").offsetHeight;
      const bottom = lane.offsetTop + lane.offsetHeight - this.box.clientHeight;
      this.box.scrollTop = clamp(this.box.scrollTop, bottom, top);
    }
  }

  /** Return how far along the axis a time lies, in per cent. */
  percent(time) {
    const { start, end } = this.axis;
    return 100 * clamp((time - start) / (end - start), 0, 1);
  }

  /** Label as many of the ticks as have room, and the time of a re-plan. */
  drawAxis() {
    const box = byId("axis");
    box.replaceChildren();
    if (!this.axis) return;
    const { ticks, now } = this.axis;
    const widest = LABEL_PIXELS * (1 + Math.max(...ticks.map(([, label]) => label.length)));
    const stride = Math.ceil((widest * ticks.length) / (box.clientWidth || 1));
    this.box.style.setProperty("--tick", `${100 / ticks.length}%`);
    for (const [time, label] of ticks.filter((_, index) => index % stride === 0)) {
      const fromNow = now ? (this.percent(time) - this.percent(now[0])) / 100 : 1;
      if (Math.abs(fromNow * box.clientWidth + widest / 2) < widest + 14) continue;
      add(box, "span", "tick", label).style.left = `${this.percent(time)}%`;
    }
    if (now) {
      this.box.style.setProperty("--now", `${this.percent(now[0])}%`);
      add(box, "span", "now", `Now ${now[1]}`);
    }
    this.box.classList.toggle("has-now", Boolean(now));
  }

  fill(lane) {
    const track = lane.querySelector(".track");
    if (track.hasChildNodes()) return;
    const route = this.routeOf.get(lane);
    const bar = (className, from, to, tag = "i") => {
      const element = add(track, tag, className);
      element.style.left = `${this.percent(from)}%`;
      element.style.width = `${this.percent(to) - this.percent(from)}%`;
      return element;
    };
    bar("drive", route.steps[0].departure, route.steps.at(-1).arrival);
    for (const { kind, node, number, mark, arrival, start, departure, windows } of route.steps) {
      if (start > arrival) bar("wait", arrival, start);
      if (kind === "stop") {
        const stop = bar(`stop ${mark}`, start, departure, "a");
        const row = byId(rowId(route, node));
        const name = row.querySelector(".place").textContent.trim();
        stop.href = `#${row.id}`;
        stop.tabIndex = -1; // The list has every stop for the keyboard.
        stop.title = `${row.querySelector(".when b").textContent} ${name}`;
        stop.dataset.stop = node;
        add(stop, "span", "", number);
        for (const [opens, closes] of windows) bar("window", opens, closes ?? Infinity);
      } else if (kind === "break" || kind === "reload" || departure > start) {
        bar(kind === "break" ? "break" : "reload", start, departure).title = kind;
      }
    }
  }
}

function newLane(route) {
  const lane = document.createElement("div");
  lane.className = "lane";
  lane.dataset.route = route.number;
  lane.style.setProperty("--color", route.color);
  const label = add(lane, "a", "lane-label");
  label.href = `#route-${route.number}`;
  label.title = route.name;
  add(label, "span", "badge", route.number);
  add(label, "bdi", "", route.name);
  add(lane, "div", "track");
  return lane;
}
