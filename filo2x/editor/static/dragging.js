// `Dragging` lets a stop be dragged from the list, the map or the timeline, and dropped on any of
// them. It only finds the place that is meant. The server decides what comes of it.
import { add, byId, clamp } from "../../output/static/dom.js";

const DRAG_PIXELS = 5; // A press that moves less is a click.
const DOT_PIXELS = 7; // how near to a dot on the map a press must be
const LEG_PIXELS = 18; // how near to a route's line a drop must be
const EDGE_PIXELS = 40; // A list scrolls while a stop is held this near to its edge.

export class Dragging {
  constructor(editor) {
    this.editor = editor;
    this.map = editor.page.map;
    this.drag = null; // the stop that is pressed or dragged, with where it is now
    addEventListener("pointerdown", (event) => this.press(event), { capture: true });
    addEventListener("pointermove", (event) => this.move(event));
    addEventListener("pointerup", () => this.end(true));
    addEventListener("pointercancel", () => this.end(false));
    addEventListener("keydown", (event) => event.key === "Escape" && this.end(false));
    addEventListener("dragstart", (event) => this.drag && event.preventDefault());
  }

  press(event) {
    const { target, clientX, clientY } = event;
    if (event.button !== 0 || this.editor.client.isSearching || this.drag) return;
    let node = target.closest("[data-stop]")?.dataset.stop;
    if (target === this.map.canvas) {
      const [id] = this.map.rowsNear(this.onMap(clientX, clientY), DOT_PIXELS);
      node = id && byId(id).dataset.stop;
    }
    // A finger scrolls a list, unless it is on the stop's badge.
    const isScrolling = event.pointerType === "touch" && !target.closest(".badge, .track, canvas");
    if (node === undefined || isScrolling || target.closest(".contact")) return;
    if (this.editor.fixed.has(Number(node))) return;
    if (target === this.map.canvas) event.stopPropagation(); // The map is not panned.
    this.drag = { node: Number(node), from: [clientX, clientY], at: [clientX, clientY] };
  }

  move({ clientX, clientY }) {
    const { drag } = this;
    if (!drag) return;
    drag.at = [clientX, clientY];
    if (!drag.ghost) {
      if (Math.hypot(clientX - drag.from[0], clientY - drag.from[1]) < DRAG_PIXELS) return;
      this.begin();
    }
    drag.ghost.style.translate = `${clientX + 14}px ${clientY + 12}px`;
    this.aim();
  }

  begin() {
    const { drag, editor } = this;
    const row = editor.rowOf(drag.node);
    drag.ghost = add(document.body, "div", "ghost");
    drag.ghost.style.setProperty("--color", editor.routeOf(drag.node)?.color ?? "");
    drag.ghost.append(row.querySelector(".badge").cloneNode(true));
    const words = add(drag.ghost, "div");
    words.append(row.querySelector(".place b").cloneNode(true));
    drag.hint = add(words, "small");
    drag.caret = add(document.body, "div", "caret");
    drag.timer = setInterval(() => this.scrollAtEdges(), 30);
    document.body.classList.add("is-dragging");
    getSelection().removeAllRanges();
    editor.client.isPaused = true;
    editor.select(drag.node);
  }

  /** Find the place under the pointer, and show it. */
  aim() {
    const { drag } = this;
    drag.target?.element?.classList.remove("drop-here");
    drag.target = this.targetAt(...drag.at);
    drag.target?.element?.classList.add("drop-here");
    drag.hint.textContent = drag.target?.hint ?? "";
    const line = drag.target?.line;
    drag.caret.hidden = !line;
    if (!line) return;
    const [[x, y], [toX, toY]] = line;
    Object.assign(drag.caret.style, {
      translate: `${x}px ${y}px`,
      width: `${Math.hypot(toX - x, toY - y)}px`,
      rotate: `${Math.atan2(toY - y, toX - x)}rad`,
    });
  }

  end(isDropped) {
    const { drag, editor } = this;
    this.drag = null;
    if (!drag?.ghost) return;
    clearInterval(drag.timer);
    drag.ghost.remove();
    drag.caret.remove();
    drag.target?.element?.classList.remove("drop-here");
    document.body.classList.remove("is-dragging");
    editor.client.isPaused = false;
    // The release of the button is no click on what lies under it.
    const swallow = (event) => {
      event.preventDefault();
      event.stopPropagation();
    };
    addEventListener("click", swallow, { capture: true });
    setTimeout(() => removeEventListener("click", swallow, { capture: true }));
    if (isDropped && drag.target) editor.edit(drag.node, drag.target.command);
  }

  scrollAtEdges() {
    const [x, y] = this.drag.at;
    for (const box of [byId("panel"), byId("timeline"), document.scrollingElement]) {
      const isWindow = box === document.scrollingElement;
      const area = isWindow
        ? new DOMRect(0, 0, innerWidth, innerHeight)
        : box.getBoundingClientRect();
      if (x < area.left || x > area.right || y < area.top || y > area.bottom) continue;
      // A sticky head hides the top of a list.
      const head = isWindow ? null : box.querySelector(".chosen thead, #timeline-head");
      const edge = Math.min(EDGE_PIXELS, area.height / 12);
      const top = Math.max(area.top, head?.getBoundingClientRect().bottom ?? 0) + edge;
      const before = box.scrollTop;
      box.scrollTop += clamp((y - clamp(y, top, area.bottom - edge)) / 2, -20, 20);
      if (box.scrollTop !== before) this.aim();
    }
  }

  /**
   * Return what a drop at a place in the window means, or null for nothing: the `command`, a `hint`
   * in words, and the `element` or the `line` that shows the place.
   */
  targetAt(x, y) {
    const element = document.elementFromPoint(x, y);
    if (!element) return null;
    const leaveOut = element.closest("#remove, .left-out");
    if (leaveOut && this.editor.routeOf(this.drag.node)) {
      return { command: { op: "remove" }, hint: "Leave it out", element: leaveOut };
    }
    const offer = element.closest("[data-command]");
    if (offer) {
      const command = JSON.parse(offer.dataset.command);
      return { command, hint: "To its best place there", element: offer };
    }
    if (element.closest("#markers, canvas")) return this.targetOnMap(x, y, element);
    const holder = element.closest(".card, .lane, .route");
    const route = this.editor.page.routes.get(Number(holder?.dataset.route));
    if (!route) return null;
    if (element.closest(".track")) return this.targetInOrder(route, element.closest(".track"), x);
    if (element.closest("tbody")) return this.targetInOrder(route, element.closest("tbody"), y);
    return this.bestPlaceOn(route, holder);
  }

  bestPlaceOn(route, element) {
    const command = { op: "move", route: route.number };
    return { command, hint: `To its best place on ${route.name}`, element };
  }

  /** Return the target that puts the stop before the step `next` of a route, or last for none. */
  placeBefore(route, next, line) {
    const before = next ? this.editor.ids[next.node] : "";
    const hint = next ? `${route.name}, before no. ${next.number}` : `${route.name}, last`;
    return { command: { op: "move", route: route.number, before }, hint, line };
  }

  /** Return the gap between the stops of a table or a timeline's track that is at a coordinate. */
  targetInOrder(route, holder, coordinate) {
    const isTrack = holder.matches(".track");
    const [start, end] = isTrack ? ["left", "right"] : ["top", "bottom"];
    const items = [...holder.querySelectorAll("[data-stop]")];
    const boxes = items.map((item) => item.getBoundingClientRect());
    const index = boxes.findIndex((box) => coordinate < (box[start] + box[end]) / 2);
    const gap = index < 0 ? boxes.at(-1)[end] + 1 : boxes[index][start] - 1;
    const { left, right, top, bottom } = holder.getBoundingClientRect();
    const from = isTrack ? [gap, top] : [left + 12, gap];
    const to = isTrack ? [gap, bottom] : [right - 12, gap];
    const next = route.steps.filter((step) => step.kind === "stop")[index];
    return this.placeBefore(route, next, [from, to]);
  }

  /** Return the best place on the route of a stop under the pointer, or else the nearest leg. */
  targetOnMap(x, y, element) {
    const { map, editor } = this;
    const place = this.onMap(x, y);
    const [near] = element.dataset.row ? [element.dataset.row] : map.rowsNear(place, DOT_PIXELS);
    const node = Number(byId(near)?.dataset.stop);
    if (node === this.drag.node) return null;
    const own = editor.routeOf(node);
    if (own && own !== editor.routeOf(this.drag.node)) {
      return this.bestPlaceOn(own, element.dataset.row ? element : null);
    }
    let best = null;
    for (const route of map.routes) {
      const steps = route.steps.filter((step) => step.node !== null);
      const points = steps.map((step) => map.points[step.node]);
      route.legs ??= route.way && splitWay(route.way, points);
      for (let index = 1; index < steps.length; index++) {
        const ends = points.slice(index - 1, index + 1).map((point) => map.onScreen(point));
        const path = route.legs?.[index - 1].map((point) => map.onScreen(point)) ?? ends;
        const away = distanceToPath(place, path);
        if (away < (best?.away ?? LEG_PIXELS)) {
          best = { away, route, ends, rest: steps.slice(index) };
        }
      }
    }
    if (!best) return null;
    const next = best.rest.find((step) => step.kind === "stop");
    const line = best.ends.map(([endX, endY]) => [endX + x - place[0], endY + y - place[1]]);
    return this.placeBefore(best.route, next, line);
  }

  onMap(x, y) {
    const { left, top } = this.map.box.getBoundingClientRect();
    return [x - left, y - top];
  }
}

/** Return the legs of a route's way along the streets, which is cut where it passes each point. */
function splitWay(way, points) {
  let start = 0;
  return points.slice(1).map(([x, y]) => {
    const away = (index) => Math.hypot(way[index][0] - x, way[index][1] - y);
    let end = start;
    for (let index = start; index < way.length; index++) {
      if (away(index) < away(end)) end = index;
    }
    const leg = way.slice(start, end + 1);
    start = end;
    return leg;
  });
}

function distanceToPath([x, y], path) {
  let least = Infinity;
  for (let index = 1; index < path.length; index++) {
    const [[fromX, fromY], [toX, toY]] = [path[index - 1], path[index]];
    const [across, down] = [toX - fromX, toY - fromY];
    const along = ((x - fromX) * across + (y - fromY) * down) / (across ** 2 + down ** 2 || 1);
    const share = clamp(along, 0, 1);
    least = Math.min(least, Math.hypot(fromX + share * across - x, fromY + share * down - y));
  }
  return least;
}
