// The map draws the routes on a canvas. Stops are numbered markers where there is room for them,
// and dots where there is not.
import { BaseMap } from "./basemap.js";
import { byId, clamp, rowId } from "./dom.js";
import { MarkerLayer } from "./markers.js";
import { TILE_SIZE, TileLayer } from "./tiles.js";

const MAX_MARKERS = 250;
const MAX_NAMED_DEPOTS = 30;
// Stops get markers if the map has this many times the room that those need.
const ROOM_FOR_MARKERS = 2.5;
// With all routes shown, at most this share of the markers may have to stand aside.
const MAX_CROWDED_SHARE = 0.3;
const TAP_RADIUS = 20; // pixels
// A dot with such a mark gets a ring of this colour.
const RING_COLORS = {
  fault: "#dc2626",
  failed: "#dc2626",
  late: "#dc2626",
  new: "#16a34a",
  moved: "#f59e0b",
  corrected: "#0f172a",
};

export class RouteMap {
  /** `onTap` gets the ids of the lines of the stops at a tap, and the tap's place on the map. */
  constructor(box, data, onTap) {
    this.box = box;
    this.data = data;
    this.canvas = box.querySelector("canvas");
    this.points = data.x.map((x, node) => this.project(x, data.y[node]));
    this.tiles = new TileLayer(data.tiles);
    this.markers = new MarkerLayer(box);
    this.baseMap = data.baseMap && new BaseMap(data.baseMap, (x, y) => this.project(x, y));
    this.routes = [];
    this.unserved = [];
    this.chosen = null; // the route that stands out
    this.selected = null; // the node of the stop that stands out
    this.isFitted = true; // whether the user has left the view as `fit` made it
    this.onMove = () => {};
    this.listen(onTap);
    new ResizeObserver(() => this.resize()).observe(box);
  }

  /** Return a place's point. Degrees get Web Mercator, in which the world is 1 wide and high. */
  project(x, y) {
    if (!this.data.isGlobe) return [x, -y];
    const angle = (clamp(y, -85, 85) * Math.PI) / 180;
    return [(x + 180) / 360, (1 - Math.asinh(Math.tan(angle)) / Math.PI) / 2];
  }

  onScreen([x, y]) {
    return [
      (x - this.centre[0]) * this.scale + this.width / 2,
      (y - this.centre[1]) * this.scale + this.height / 2,
    ];
  }

  /** Return the points of a route along the streets, if it has them. */
  wayOf(route) {
    route.way ??= route.street?.map(([x, y]) => this.project(x, y));
    return route.way;
  }

  placeOf(node) {
    return this.onScreen(this.points[node]);
  }

  /** Show these routes and unserved stops from the next drawing on. */
  setPlan(routes, unserved) {
    this.routes = routes;
    this.unserved = unserved.map((node) => ({ kind: "stop", node, mark: "unserved" }));
    this.markers.clear();
  }

  /** Draw a changed plan. The view moves only to take in a stop, and not if the user has set it. */
  update() {
    const routes = this.chosen ? [this.chosen] : this.routes;
    const stops = routes.flatMap((route) => route.steps.filter((step) => step.kind === "stop"));
    if (this.isFitted && this.stopsInView(routes, []).length < stops.length) this.fit();
    else this.draw();
  }

  resize() {
    if (this.width === this.box.clientWidth && this.height === this.box.clientHeight) return;
    if (this.isFitted) this.fit();
    else this.draw();
  }

  /** Make the chosen route fill the view, or all stops if none is chosen. */
  fit() {
    const nodes = this.chosen?.steps.map((step) => step.node).filter((node) => node !== null);
    const places = nodes ? nodes.map((node) => this.points[node]) : this.points;
    const points = places.concat((this.chosen && this.wayOf(this.chosen)) ?? []);
    const [[west, east], [north, south]] = [0, 1].map((axis) => [
      points.reduce((least, point) => Math.min(least, point[axis]), Infinity),
      points.reduce((most, point) => Math.max(most, point[axis]), -Infinity),
    ]);
    const [top, right] = [byId("map-key").offsetHeight, byId("map-buttons").offsetWidth];
    const bottom = byId("map-foot").offsetHeight / 2;
    const room = (pixels, span) => Math.max(0.9 * pixels - 44, 10) / (span || 1e-9);
    this.scale = Math.min(
      room(this.box.clientWidth - right, east - west),
      room(this.box.clientHeight - top - bottom, south - north),
      this.data.isGlobe ? TILE_SIZE * 2 ** 17 : Infinity,
    );
    this.centre = [
      (west + east + right / this.scale) / 2,
      (north + south + (bottom - top) / this.scale) / 2,
    ];
    this.isFitted = true;
    this.draw();
  }

  /** Multiply the scale by a factor. What is at the place (x, y) on the screen stays there. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    this.scale *= factor;
    this.pan((this.width / 2 - x) * (factor - 1), (this.height / 2 - y) * (factor - 1));
  }

  pan(right, down) {
    this.centre = [this.centre[0] - right / this.scale, this.centre[1] - down / this.scale];
    this.isFitted = false;
    this.onMove();
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      this.draw();
    });
  }

  draw() {
    const { canvas, chosen } = this;
    const ratio = window.devicePixelRatio || 1;
    this.width = this.box.clientWidth;
    this.height = this.box.clientHeight;
    canvas.width = this.width * ratio;
    canvas.height = this.height * ratio;
    const pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    const baseMap = this.tiles.isOn ? null : this.baseMap;
    baseMap?.draw(pen, this);
    Object.assign(pen, { lineJoin: "round", lineCap: "round" });
    const radius = clamp(110 / Math.sqrt(this.points.length), 1.3, 5);
    for (const route of this.routes) {
      if (route !== chosen)
        this.drawLine(pen, route, clamp(radius / 1.8, 0.8, 2.5), chosen ? 0.2 : 0.9);
    }
    if (chosen) {
      pen.globalAlpha = 0.3;
      const others = this.routes.filter((route) => route !== chosen);
      for (const stop of this.stopsInView(others, [])) drawDot(pen, stop, radius);
      this.drawLine(pen, chosen, 3.5, 1);
    }
    pen.globalAlpha = 1;
    baseMap?.drawNames(pen, this);
    const stops = this.stopsInView(chosen ? [chosen] : this.routes, this.unserved);
    const spots = this.hasRoomForMarkers(stops) && this.markers.layOut(stops, this.depotPlaces());
    this.hasDots = !spots;
    for (const stop of spots ? [] : stops) drawDot(pen, stop, chosen ? 5 : radius);
    this.drawDepots(pen);
    // Among dots, the selected stop alone has a marker.
    const selected = stops.filter(({ step }) => step.node === this.selected);
    this.markers.draw(pen, spots || selected.map((stop) => [stop, stop.place]), this.selected);
    this.tiles.draw(this);
  }

  /** Make the stop at a node stand out, or with null none. */
  select(node) {
    if (node === this.selected) return;
    this.selected = node;
    this.draw();
  }

  hasRoomForMarkers(stops) {
    const { spacing } = this.markers;
    const room = (this.width * this.height) / (ROOM_FOR_MARKERS * spacing ** 2);
    if (stops.length > Math.min(MAX_MARKERS, room)) return false;
    if (this.chosen) return true;
    // Stops at one address count once, since no zoom would part them.
    const places = [...new Map(stops.map(({ place }) => [String(place), place])).values()];
    const isCrowded = ([x, y], index) =>
      places.slice(0, index).some((other) => Math.hypot(other[0] - x, other[1] - y) < spacing);
    return places.filter(isCrowded).length <= Math.max(5, MAX_CROWDED_SHARE * places.length);
  }

  /** Return the stops of some routes, and then the `unserved` steps, that are in view. */
  stopsInView(routes, unserved) {
    const stops = [];
    const offer = (route, step) => {
      if (step.kind !== "stop") return;
      const place = this.placeOf(step.node);
      const [x, y] = place;
      if (x >= 0 && y >= 0 && x <= this.width && y <= this.height)
        stops.push({ route, step, place });
    };
    for (const route of routes) {
      for (const step of route.steps) offer(route, step);
    }
    for (const step of unserved) offer(null, step);
    return stops;
  }

  drawLine(pen, route, lineWidth, opacity) {
    const stroke = (places, alpha) => {
      pen.globalAlpha = opacity * alpha;
      pen.beginPath();
      for (const place of places) pen.lineTo(...place);
      pen.stroke();
    };
    Object.assign(pen, { strokeStyle: route.color, lineWidth });
    if (this.wayOf(route)) {
      const places = route.way.map((point) => this.onScreen(point));
      stroke(places, 1);
      return;
    }
    // A leg from or to a depot is fainter, or many would hide the rest.
    const faint = route === this.chosen ? 0.5 : clamp(4 / this.routes.length, 0.03, 0.45);
    const steps = route.steps.filter((step) => step.node !== null);
    for (let index = 1; index < steps.length; index++) {
      const ends = [steps[index - 1], steps[index]];
      const isDriven = ["done", "failed"].includes(ends[1].mark);
      const places = ends.map((step) => this.placeOf(step.node));
      pen.setLineDash(isDriven ? [1, 2 * lineWidth] : []);
      stroke(places, ends.every((step) => step.kind === "stop") ? 1 : faint);
    }
    pen.setLineDash([]);
  }

  /** Return the places on the screen of the depots and their names, if they are few. */
  depotPlaces() {
    const named = this.data.depots.length <= MAX_NAMED_DEPOTS ? this.data.depots : [];
    const places = named.map(([node]) => this.placeOf(node));
    return [...places, ...places.map(([x, y]) => [x, y + 14])];
  }

  /** Draw each depot as a house, with its name if there are few. */
  drawDepots(pen) {
    const hasNames = this.data.depots.length <= MAX_NAMED_DEPOTS;
    Object.assign(pen, { strokeStyle: "#fff", fillStyle: "#0f172a", lineWidth: 4 });
    Object.assign(pen, {
      textAlign: "center",
      font: `600 11px ${getComputedStyle(this.box).fontFamily}`,
    });
    for (const [node, name] of this.data.depots) {
      const [x, y] = this.placeOf(node);
      const house = new Path2D(`M${x} ${y - 10}l9 8v10h-18v-10z`);
      pen.stroke(house);
      pen.fill(house);
      if (hasNames) {
        pen.strokeText(name, x, y + 21);
        pen.fillText(name, x, y + 21);
      }
    }
  }

  /** Return the ids of the lines of the stops near a place on the screen, the nearest first. */
  rowsNear([x, y], radius = TAP_RADIUS) {
    const away = ({ place }) => Math.hypot(place[0] - x, place[1] - y);
    return this.stopsInView(this.routes, this.unserved)
      .filter((stop) => away(stop) < radius)
      .sort((first, second) => away(first) - away(second))
      .map(({ route, step }) => rowId(route, step.node));
  }

  listen(onTap) {
    const { box, canvas } = this;
    const fingers = new Map(); // each pointer's last place
    const placeOf = (event) => {
      const frame = box.getBoundingClientRect();
      return [event.clientX - frame.left, event.clientY - frame.top];
    };
    let dragged = 0;
    byId("zoom-in").onclick = () => this.zoom(2);
    byId("zoom-out").onclick = () => this.zoom(0.5);
    byId("zoom-fit").onclick = () => {
      this.onMove();
      this.fit();
    };
    byId("markers").onclick = ({ target }) => {
      const { left, top, width, height } = target.getBoundingClientRect();
      const place = placeOf({ clientX: left + width / 2, clientY: top + height / 2 });
      onTap(this.hasDots ? this.rowsNear(place) : [target.dataset.row], place);
    };
    canvas.onwheel = byId("markers").onwheel = (event) => {
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, ...placeOf(event));
    };
    canvas.onclick = (event) => {
      if (dragged < 8) onTap(this.rowsNear(placeOf(event)), placeOf(event));
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, placeOf(event));
      dragged = 0;
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
    canvas.onpointermove = (event) => {
      const before = fingers.get(event.pointerId);
      if (!before) return;
      const now = placeOf(event);
      const other = [...fingers.values()].find((place) => place !== before);
      const apart = (first, second) => Math.hypot(first[0] - second[0], first[1] - second[1]);
      fingers.set(event.pointerId, now);
      dragged += apart(now, before);
      if (other) this.zoom((apart(now, other) || 1) / (apart(before, other) || 1), ...other);
      else this.pan(now[0] - before[0], now[1] - before[1]);
    };
  }
}

function drawDot(pen, { route, step, place: [x, y] }, radius) {
  if (!route) {
    Object.assign(pen, { strokeStyle: "#334155", lineWidth: 2 });
    pen.stroke(new Path2D(`M${x - 4} ${y - 4}l8 8m0 -8l-8 8`));
    return;
  }
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = step.mark === "done" ? "#fff" : route.color;
  pen.fill();
  if (radius > 2.5 || step.mark === "done") {
    Object.assign(pen, { strokeStyle: step.mark === "done" ? "#94a3b8" : "#fff", lineWidth: 1.2 });
    pen.stroke();
  }
  if (step.mark in RING_COLORS) {
    pen.beginPath();
    pen.arc(x, y, radius + 3, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: RING_COLORS[step.mark], lineWidth: 2.5 }).stroke();
  }
}
