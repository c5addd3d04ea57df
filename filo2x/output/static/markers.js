// The numbered markers on the map are buttons. No marker hides another: one whose place is taken
// stands nearby, and a line joins it to its place.
import { add, byId, rowId } from "./dom.js";

export class MarkerLayer {
  constructor(box) {
    this.box = box;
    this.buttons = new Map(); // by the id of the stop's line
  }

  /** Return the distance in pixels that two markers keep, which is larger on a touch screen. */
  get spacing() {
    return Number.parseFloat(getComputedStyle(this.box).getPropertyValue("--marker")) + 3;
  }

  clear() {
    this.buttons.clear();
    byId("markers").replaceChildren();
  }

  /**
   * Return by stop where its marker can stand, or null if one has no room. A stop has its `route`,
   * its `step` and its `place` on the screen. No marker may cover one of the `covered` places.
   */
  layOut(stops, covered) {
    const { spacing } = this;
    const taken = [...covered];
    const isFree = this.freeTest(taken, spacing);
    const spots = new Map();
    const put = (stop, spot) => {
      spots.set(stop, spot);
      taken.push(spot);
    };
    for (const stop of stops) {
      if (isFree(stop.place)) put(stop, stop.place);
    }
    for (const stop of stops.filter((each) => !spots.has(each))) {
      const spot = nearestSpot(stop.place, spacing, isFree);
      if (!spot) return null;
      put(stop, spot);
    }
    return spots;
  }

  /** Show the markers that `layOut` has placed, and no others. That of a node stands out. */
  draw(pen, spots, selected) {
    const shown = new Map();
    for (const [stop, spot] of spots) {
      const id = rowId(stop.route, stop.step.node);
      const button = this.buttons.get(id) ?? this.newButton(id, stop);
      button.style.translate = `${spot[0]}px ${spot[1]}px`;
      button.classList.toggle("selected", stop.step.node === selected);
      shown.set(id, button);
      if (spot !== stop.place) drawLeader(pen, stop.place, spot);
    }
    for (const [id, button] of this.buttons) {
      if (!shown.has(id)) button.remove();
    }
    this.buttons = shown;
  }

  /** Return a function that tells if a marker at a place is in view, and clear of all else. */
  freeTest(taken, spacing) {
    const frame = this.box.getBoundingClientRect();
    const controls = [...this.box.querySelectorAll(".map-control")]
      .map((control) => control.getBoundingClientRect())
      .filter((area) => area.width > 0);
    const isWithin = (area, [x, y], margin) =>
      x + frame.left > area.left - margin &&
      x + frame.left < area.right + margin &&
      y + frame.top > area.top - margin &&
      y + frame.top < area.bottom + margin;
    return (place) =>
      isWithin(frame, place, -spacing / 2) &&
      !controls.some((area) => isWithin(area, place, spacing / 2)) &&
      !taken.some(([x, y]) => (x - place[0]) ** 2 + (y - place[1]) ** 2 < spacing ** 2 - 1);
  }

  newButton(id, { route, step }) {
    const button = add(byId("markers"), "button", `badge marker ${step.mark}`, step.number ?? "×");
    button.type = "button";
    button.title = byId(id).querySelector(".place").textContent.trim();
    Object.assign(button.dataset, { row: id, stop: step.node });
    if (route) {
      button.dataset.route = route.number;
      button.style.setProperty("--color", route.color);
    }
    return button;
  }
}

const MAX_RINGS = 12; // half a marker apart

/** Return the nearest free spot on rings around a place, or null if there is none. */
function nearestSpot([x, y], spacing, isFree) {
  for (let ring = 1; ring <= MAX_RINGS; ring++) {
    const radius = (ring * spacing) / 2;
    for (let index = 0; index < 6 * ring; index++) {
      const angle = (Math.PI * index) / (3 * ring);
      const spot = [x + radius * Math.sin(angle), y - radius * Math.cos(angle)];
      if (isFree(spot)) return spot;
    }
  }
  return null;
}

function drawLeader(pen, place, spot) {
  Object.assign(pen, {
    globalAlpha: 1,
    strokeStyle: "#475569",
    fillStyle: "#475569",
    lineWidth: 1,
  });
  pen.beginPath();
  pen.moveTo(...place);
  pen.lineTo(...spot);
  pen.stroke();
  pen.beginPath();
  pen.arc(...place, 2.5, 0, 2 * Math.PI);
  pen.fill();
}
