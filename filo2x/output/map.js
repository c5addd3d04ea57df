// The map: routes on a canvas, over street tiles that are plain images. Those need no worker, and so
// load in a page that is opened from a file; and if they fail, the canvas is still there.
"use strict";
const COLORS = ["#1f6fb2", "#d9620a", "#24883a", "#c9252b", "#7d53b0", "#8c564b", "#c8449c", "#7c7d10",
  "#0d8f9e", "#393b79", "#ad494a", "#00695c"];
const colorOf = (index) => COLORS[index % COLORS.length];
const TILE = 256;
const MOST_ZOOM = 18;

class RouteMap {
  // `onPick` hears of a click on a stop, with its route.
  constructor(box, plan, onPick) {
    Object.assign(this, { box, plan, chosen: -1, hasStreets: false, images: new Map() });
    this.canvas = box.querySelector("canvas");
    this.points = plan.x.map((x, node) => this.project(x, plan.y[node]));
    this.ways = plan.routes.map((route) => route.street?.map(([x, y]) => this.project(x, y)));
    this.listen(onPick);
    new ResizeObserver(() => this.show(this.chosen)).observe(box);
  }

  // On the globe, Web Mercator: the world is the square from 0 to 1.
  project(x, y) {
    if (!this.plan.isGlobe) return [x, -y];
    const angle = Math.max(-85, Math.min(85, y)) * Math.PI / 180;
    return [(x + 180) / 360, (1 - Math.asinh(Math.tan(angle)) / Math.PI) / 2];
  }

  onScreen([x, y]) {
    return [(x - this.centre[0]) * this.scale + this.width / 2, (y - this.centre[1]) * this.scale + this.height / 2];
  }

  // Fits the view to one route, or with -1 to all.
  show(chosen) {
    Object.assign(this, { chosen, width: this.box.clientWidth, height: this.box.clientHeight });
    const own = this.plan.routes[chosen]?.visits.filter((visit) => visit.node !== null);
    const points = own ? own.map((visit) => this.points[visit.node]) : this.points;
    const [[west, east], [north, south]] = [0, 1].map((axis) => points.reduce(
      ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]));
    this.centre = [(west + east) / 2, (north + south) / 2];
    const room = (pixels, span) => Math.max(pixels - 90, 10) / (span || 1e-9);
    this.scale = Math.min(room(this.width, east - west), room(this.height, south - north),
      this.plan.isGlobe ? TILE * 2 ** 17 : Infinity);
    this.draw();
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const shift = (1 - 1 / factor) / this.scale;
    this.centre = [this.centre[0] + (x - this.width / 2) * shift, this.centre[1] + (y - this.height / 2) * shift];
    this.scale *= factor;
    this.drawSoon();
  }

  drawSoon() {
    this.frame ||= requestAnimationFrame(() => { this.frame = 0; this.draw(); });
  }

  draw() {
    const { canvas, plan, chosen } = this, ratio = window.devicePixelRatio || 1;
    [canvas.width, canvas.height] = [this.width * ratio, this.height * ratio];
    const pen = this.pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    Object.assign(pen, { lineJoin: "round", textAlign: "center", textBaseline: "middle", font: "600 11px sans-serif" });
    const radius = Math.max(1.2, Math.min(4.5, 80 / Math.sqrt(plan.x.length)));
    plan.routes.forEach((_, at) => at === chosen || this.drawRoute(at, radius, chosen < 0 ? 1 : 0.15));
    pen.globalAlpha = 1;
    for (const [node] of plan.unserved) this.write("✕", this.onScreen(this.points[node]), "#555");
    for (const node of plan.depots) {
      const [x, y] = this.onScreen(this.points[node]);
      pen.fillStyle = "#000";
      pen.fillRect(x - 6, y - 6, 12, 12);
      if (plan.depots.length <= 30) this.write(plan.ids[node], [x, y + 15], "#000");
    }
    if (chosen >= 0) this.drawRoute(chosen, 10, 1);
    this.drawTiles();
  }

  drawRoute(at, radius, opacity) {
    const { pen } = this, isChosen = at === this.chosen;
    const visits = this.plan.routes[at].visits.filter((visit) => visit.node !== null);
    const places = visits.map((visit) => this.onScreen(this.points[visit.node]));
    const stroke = (points, alpha) => {
      pen.globalAlpha = opacity * alpha;
      pen.beginPath();
      for (const point of points) pen.lineTo(...point);
      pen.stroke();
    };
    Object.assign(pen, { strokeStyle: colorOf(at), lineWidth: isChosen ? 3 : Math.max(0.7, radius / 2.2) });
    // A leg from or to a depot is fainter, or many would hide the rest.
    const faint = isChosen ? 0.6 : Math.max(0.03, Math.min(0.5, 5 / this.plan.routes.length));
    if (this.ways[at]) stroke(this.ways[at].map((point) => this.onScreen(point)), 1);
    for (let leg = 1; !this.ways[at] && leg < visits.length; leg++) {
      stroke(places.slice(leg - 1, leg + 1), visits[leg - 1].number && visits[leg].number ? 1 : faint);
    }
    pen.globalAlpha = opacity;
    visits.forEach((visit, index) => {
      if (!visit.number) return;
      pen.beginPath();
      pen.arc(...places[index], radius, 0, 2 * Math.PI);
      pen.fillStyle = colorOf(at);
      pen.fill();
      if (visit.fault) {
        pen.beginPath();
        pen.arc(...places[index], radius + 4, 0, 2 * Math.PI);
        Object.assign(pen, { strokeStyle: "#e00020", lineWidth: 3 }).stroke();
      }
      if (isChosen) Object.assign(pen, { fillStyle: "#fff" }).fillText(visit.number, ...places[index]);
    });
  }

  write(text, [x, y], color) {
    Object.assign(this.pen, { strokeStyle: "#fff", lineWidth: 3, fillStyle: color });
    this.pen.strokeText(text, x, y);
    this.pen.fillText(text, x, y);
  }

  drawTiles() {
    const z = Math.max(0, Math.min(MOST_ZOOM, Math.round(Math.log2(this.scale / TILE))));
    const count = 2 ** z, size = this.scale / count, [left, top] = this.onScreen([0, 0]), wanted = new Set();
    const span = (start, pixels) => [Math.floor(-start / size), (pixels - start) / size];
    const [[west, east], [north, south]] = [span(left, this.width), span(top, this.height)];
    for (let x = west; this.hasStreets && x < Math.min(east, west + 40); x++) {
      for (let y = Math.max(north, 0); y < Math.min(south, count); y++) {
        const key = `${z}/${x}/${y}`;
        if (!this.images.has(key)) this.images.set(key, this.tile(z, x, y));
        wanted.add(key);
      }
    }
    // Those of the last view stay until the new ones are there.
    const isLoaded = [...wanted].every((key) => this.images.get(key).complete);
    for (const [key, image] of this.images) {
      const [level, x, y] = key.split("/"), side = this.scale / 2 ** level;
      Object.assign(image.style, { left: `${left + x * side}px`, top: `${top + y * side}px`,
        width: `${side + 0.5}px`, height: `${side + 0.5}px`, zIndex: +wanted.has(key) });
      if (!wanted.has(key) && (isLoaded || !image.complete)) { image.remove(); this.images.delete(key); }
    }
  }

  tile(z, x, y) {
    const image = this.box.querySelector("#tiles").appendChild(new Image());
    image.alt = "";
    image.onload = () => this.drawTiles();
    image.onerror = () => { image.hidden = true; this.onTileError?.(); };
    image.src = this.plan.tiles.replace("{z}", z).replace("{x}", (x % 2 ** z + 2 ** z) % 2 ** z).replace("{y}", y);
    return image;
  }

  // The stop or the unserved one under the pointer.
  find(event) {
    let best = null, least = 14;
    const offer = (node, found) => {
      const [x, y] = this.onScreen(this.points[node]), away = Math.hypot(x - event.offsetX, y - event.offsetY);
      if (away < least) [best, least] = [found, away];
    };
    this.plan.routes.forEach((route, at) => route.visits.forEach((visit) => visit.number && offer(visit.node,
      { at, text: [visit.name, `${route.title}, stop ${visit.number}`, visit.time, visit.fault].filter(Boolean).join("\n") })));
    for (const [node, reason] of this.plan.unserved) offer(node, { at: -1, text: `${this.plan.ids[node]}\n${reason}` });
    return best;
  }

  listen(onPick) {
    const { canvas } = this, tip = this.box.querySelector("#tip"), fingers = new Map();
    const [closer, farther] = this.box.querySelectorAll("#zoom button");
    let dragged = 0;
    closer.onclick = () => this.zoom(2);
    farther.onclick = () => this.zoom(0.5);
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
    };
    canvas.onpointerdown = (event) => { fingers.set(event.pointerId, [event.offsetX, event.offsetY]); dragged = 0; };
    canvas.onpointerup = canvas.onpointercancel = canvas.onpointerleave = (event) => {
      fingers.delete(event.pointerId);
      tip.hidden = true;
    };
    canvas.onclick = (event) => { const found = dragged < 5 && this.find(event); if (found) onPick(found.at); };
    canvas.onpointermove = (event) => {
      const [x, y] = [event.offsetX, event.offsetY], before = fingers.get(event.pointerId);
      const found = before ? null : this.find(event);
      Object.assign(tip, { hidden: !found, textContent: found?.text });
      Object.assign(tip.style, { left: `${Math.max(0, Math.min(x + 12, this.width - 260))}px`, top: `${y + 12}px` });
      if (!before) return;
      const other = [...fingers.values()].find((place) => place !== before);
      fingers.set(event.pointerId, [x, y]);
      dragged += Math.hypot(x - before[0], y - before[1]);
      if (other) {
        const apart = (place) => Math.hypot(place[0] - other[0], place[1] - other[1]) || 1;
        return this.zoom(apart([x, y]) / apart(before), ...other);
      }
      this.centre = [this.centre[0] - (x - before[0]) / this.scale, this.centre[1] - (y - before[1]) / this.scale];
      this.drawSoon();
    };
  }
}
