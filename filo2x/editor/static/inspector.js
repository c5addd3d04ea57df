// `Inspector` is the card of the selected stop. It has a button for each edit of that stop, and one
// for each vehicle, which says what the stop would add there. Stops can be dropped on those too.
import { add, byId } from "../../output/static/dom.js";

export class Inspector {
  constructor(editor) {
    this.editor = editor;
    this.box = byId("inspector");
    byId("panel").after(byId("side"));
    const act = (id, action) => {
      byId(id).onclick = () => action(editor.selected);
    };
    act("close", () => editor.select(null));
    act("earlier", (node) => editor.shift(node, -1));
    act("later", (node) => editor.shift(node, 1));
    act("pin", (node) => editor.togglePin(node));
    act("remove", (node) => editor.edit(node, { op: "remove" }));
    byId("places").onclick = ({ target }) => {
      const command = target.closest("[data-command]")?.dataset.command;
      if (command) editor.edit(editor.selected, JSON.parse(command));
    };
  }

  /** Show a stop, or with null none. Its places follow when the server has tried them. */
  async show(node) {
    const { editor } = this;
    const request = {};
    this.request = request;
    this.box.hidden = node === null;
    byId("help").hidden = node !== null;
    for (const element of document.querySelectorAll(".fit")) element.remove();
    if (node === null) return;
    const route = editor.routeOf(node);
    const isFixed = editor.fixed.has(node);
    editor.page.listStops(byId("inspected"), [editor.rowOf(node)]);
    byId("stop-actions").hidden = !route || isFixed;
    byId("pin").textContent = editor.pins.has(node) ? "Unpin" : "Pin";
    byId("places").replaceChildren();
    if (isFixed) {
      const cause = route.isFrozen
        ? "Its route is frozen, or it is done"
        : "It is done or under way";
      byId("places-title").textContent = `${cause}, so it cannot be moved.`;
      return;
    }
    byId("places-title").textContent = "Trying the vehicles…";
    const reply = await editor.client.ask("places", { stop: editor.ids[node] });
    if (this.request !== request) return;
    byId("places-title").textContent = reply.error ?? (route ? "Move to" : "Where it would fit");
    if (reply.version === editor.client.version) this.listPlaces(reply.places);
  }

  /** List the places that were tried, and then all other routes and idle vehicles. */
  listPlaces(tried) {
    const { editor } = this;
    const newNumber = Math.max(0, ...editor.page.routes.keys()) + 1;
    const others = [
      ...[...editor.page.routes.values()].map(({ number, name }) => ({
        route: number,
        label: name,
      })),
      ...editor.idle.map((vehicle) => ({ route: newNumber, vehicle, label: vehicle })),
    ].filter(
      ({ route, vehicle = null }) =>
        !tried.some((place) => place.route === route && place.vehicle === vehicle),
    );
    for (const place of [...tried, ...others]) {
      const { route, vehicle, label, position, cost, objection } = place;
      const button = add(byId("places"), "button", objection ? "objected" : "");
      button.type = "button";
      button.disabled = place.is_possible === false;
      if (!button.disabled) button.dataset.command = JSON.stringify({ op: "move", route, vehicle });
      if (!vehicle) button.style.setProperty("--color", editor.page.routes.get(route).color);
      add(button, "span", "badge", vehicle ? "+" : route);
      const name = add(button, "span", "place");
      add(add(name, "b"), "bdi", "", vehicle && !editor.hasFleet ? "New route" : label);
      add(name, "small", "", vehicle && editor.hasFleet ? "new route" : (position ?? ""));
      add(button, "span", "added", cost ?? "");
      if (objection) add(button, "small", "objection", objection);
      if (cost && !vehicle) markFit(place);
    }
  }

  focus() {
    this.box
      .querySelector("#stop-actions:not([hidden]) button, #places button:enabled, #close")
      .focus();
  }
}

/** Show on a route's card and on its lane what the selected stop would add there. */
function markFit({ route, cost, objection }) {
  const mark = (holder, words) => {
    const parent = document.querySelector(holder);
    if (parent)
      add(parent, "span", `fit tag ${objection ? "fault" : "new"}`, words).title = objection;
  };
  mark(`.card[data-route="${route}"] h3`, objection ? "breaks a rule" : `fits, ${cost}`);
  mark(`.lane[data-route="${route}"] .lane-label`, objection ? "!" : "✓");
}
