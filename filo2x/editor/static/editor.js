// `Editor` adds editing to the page. It sends each edit to the server, and shows what comes back.
import { add, byId, rowId } from "../../output/static/dom.js";
import { foldLongLists, Page } from "../../output/static/page.js";
import { Client } from "./client.js";
import { Dragging } from "./dragging.js";
import { Inspector } from "./inspector.js";

const TOAST_MILLISECONDS = 6000;

export class Editor {
  constructor(data) {
    document.body.classList.add("is-editor");
    this.ids = data.ids;
    this.page = new Page(data);
    this.client = new Client(
      (reply, wasAsked) => this.receive(reply, wasAsked),
      () => [...this.routes.keys()],
    );
    this.routes = new Map(); // by key, which changes whenever the route's lists do
    this.routeByStop = new Map();
    this.pins = new Set();
    this.fixed = new Set();
    this.selected = null; // the node of the selected stop
    this.inspector = new Inspector(this);
    this.dragging = new Dragging(this);
    this.page.onHighlight = (row) => this.inspect(row ? Number(row.dataset.stop) : null);
    byId("save").title = `Write ${data.files.join(", ")} (Ctrl+S)`;
    for (const op of ["undo", "redo", "save", "overwrite", "stop"]) {
      byId(op).onclick = () => this.client.send({ op });
    }
    byId("improve").onclick = async () => {
      this.select(null);
      await this.client.send({ op: "improve" });
      this.client.poll();
    };
    const freeze = add(byId("route-nav"), "button");
    Object.assign(freeze, { id: "freeze", type: "button", onclick: () => this.toggleFreeze() });
    freeze.title = "Neither an edit nor Improve can change a frozen route (F)";
    byId("back").after(freeze);
    addEventListener("hashchange", () => this.labelFreezeButton());
    addEventListener("keydown", (event) => this.onKey(event));
    byId("panel").addEventListener("click", ({ target }) => {
      const row = target.closest("[data-stop]");
      if (row && !target.closest("a")) this.page.highlight(row);
    });
  }

  start() {
    this.client.poll();
  }

  routeOf(node) {
    return this.routeByStop.get(node);
  }

  rowOf(node) {
    return byId(rowId(this.routeOf(node), node));
  }

  /** Select a stop, or with null none. */
  select(node) {
    this.page.highlight(node === null ? null : this.rowOf(node));
  }

  inspect(node) {
    this.page.closeLists();
    this.selected = node;
    this.inspector.show(node);
  }

  // Commands

  edit(node, command) {
    return this.client.send({ ...command, stop: this.ids[node] });
  }

  /** Move a stop one place earlier (-1) or later (1) on its route. */
  shift(node, direction) {
    this.client.send(() => {
      const route = this.routeOf(node);
      const stops = route?.steps.filter((step) => step.kind === "stop").map((step) => step.node);
      const index = stops ? stops.indexOf(node) + direction : -1;
      if (index < 0 || index >= stops.length) return undefined;
      const next = direction < 0 ? stops[index] : stops[index + 1];
      return {
        op: "move",
        stop: this.ids[node],
        route: route.number,
        before: this.ids[next] ?? "",
      };
    });
  }

  togglePin(node) {
    this.client.send(() => ({ op: "pin", stop: this.ids[node], is_on: !this.pins.has(node) }));
  }

  toggleFreeze() {
    this.client.send(() => {
      const route = this.page.chosen;
      return route ? { op: "freeze", route: route.number, is_on: !route.isFrozen } : undefined;
    });
  }

  onKey(event) {
    const { target, altKey, shiftKey } = event;
    if (target.matches("input")) return;
    const row = target.closest("#panel [data-stop], .marker");
    const node = row ? Number(row.dataset.stop) : this.selected;
    const hasControl = event.ctrlKey || event.metaKey;
    const key = `${hasControl ? "ctrl+" : ""}${altKey ? "alt+" : ""}${event.key.toLowerCase()}`;
    const actions = {
      "ctrl+z": () => this.client.send({ op: shiftKey ? "redo" : "undo" }),
      "ctrl+y": () => this.client.send({ op: "redo" }),
      "ctrl+s": () => this.client.send({ op: "save" }),
      f: () => this.toggleFreeze(),
      escape: () => {
        if (target.closest("#inspector")) this.rowOf(node).focus();
        this.select(null);
      },
    };
    if (node !== null) {
      actions["alt+arrowup"] = () => this.shift(node, -1);
      actions["alt+arrowdown"] = () => this.shift(node, 1);
      actions.p = () => this.togglePin(node);
      actions.delete = () => this.edit(node, { op: "remove" });
    }
    if (row === target) {
      actions.arrowup = () => focusNeighbour(row, -1);
      actions.arrowdown = () => focusNeighbour(row, 1);
      actions.enter = () => {
        this.select(node);
        this.inspector.focus();
      };
    }
    if (!Object.hasOwn(actions, key)) return;
    event.preventDefault();
    actions[key]();
  }

  // Replies

  /** Show a reply of the server. `wasAsked` is false if the page only looked for news. */
  receive(reply, wasAsked) {
    const wasSearching = document.body.classList.contains("is-searching");
    if (reply.view) this.showPlan(reply.view);
    if ("version" in reply) this.showStatus(reply);
    if (reply.error) {
      this.toast(reply.error, "error", reply.canOverwrite);
    } else if (reply.message) {
      this.toast(reply.message);
    } else if (reply.view && reply.notice) {
      this.toast(reply.notice, "notice");
    } else if (wasSearching && !reply.progress) {
      this.toast(reply.undo);
    } else if (reply.view && !wasAsked && this.hasPlan && !reply.progress) {
      this.toast("The plan was changed in another tab.");
    } else if (this.isOffline || wasAsked) {
      this.toast("");
    }
    this.isOffline = reply.isOffline;
    this.hasPlan ||= Boolean(reply.view);
  }

  showStatus({ isSaved, undo, redo, progress }) {
    const isSearching = Boolean(progress);
    for (const [id, label] of Object.entries({ undo, redo })) {
      byId(id).disabled = !label || isSearching;
      byId(id).title = label;
    }
    byId("improve").disabled = byId("save").disabled = isSearching;
    byId("save").textContent = isSaved ? "Saved" : "Save";
    byId("save").classList.toggle("primary", !isSaved);
    document.body.classList.toggle("is-searching", isSearching);
    byId("searching").hidden = !isSearching;
    if (!isSearching) return;
    byId("progress").value = progress.fraction;
    byId("best").textContent = progress.cost && `best ${progress.cost}`;
  }

  /** Tell the user something. An error or a notice stays until the next message. */
  toast(message, kind = "", canOverwrite = false) {
    byId("toast").className = `floating ${kind} ${message ? "shown" : ""}`;
    byId("toast-text").textContent = message;
    byId("overwrite").hidden = !canOverwrite;
    clearTimeout(this.toastTimer);
    if (message && !kind) this.toastTimer = setTimeout(() => this.toast(""), TOAST_MILLISECONDS);
  }

  showPlan(view) {
    const focused = document.activeElement.closest("#panel [data-stop], #places")
      ? Number(document.activeElement.dataset.stop ?? this.selected)
      : null;
    const { scrollTop } = byId("panel");
    if (view.orders) {
      this.ids = view.ids;
      this.page.map.points = view.orders.map((order) => this.page.map.points[order]);
      if (this.selected >= this.ids.length) this.selected = null;
    }
    for (const route of view.routes.filter((each) => each.card)) {
      route.card = parsed(route.card);
      route.section = parsed(route.section);
    }
    const routes = view.routes.map((route) => (route.card ? route : this.routes.get(route.key)));
    this.routes = new Map(routes.map((route) => [route.key, route]));
    arrange(byId("cards"), routes, "card");
    arrange(byId("routes"), routes, "section");
    this.showLists(view.lists);
    this.page.show({ ...view, routes });
    byId("panel").scrollTop = scrollTop;
    const visits = routes.flatMap((route) => route.steps.map((step) => [step, route]));
    this.routeByStop = new Map(
      visits.filter(([step]) => step.kind === "stop").map(([step, route]) => [step.node, route]),
    );
    Object.assign(this, { idle: view.idle, hasFleet: view.hasFleet });
    Object.assign(this, { pins: new Set(view.pins), fixed: new Set(view.fixed) });
    for (const row of byId("panel").querySelectorAll("[data-stop]")) {
      row.tabIndex = 0;
      row.classList.toggle("is-fixed", this.fixed.has(Number(row.dataset.stop)));
    }
    this.labelFreezeButton();
    if (!this.hasPlan) this.page.follow();
    else this.select(this.selected);
    if (focused !== null) this.focusStop(focused);
    this.fetchStreets();
  }

  /** Put the keyboard's focus on a stop's line, or on its card if another list is open. */
  focusStop(node) {
    const row = this.rowOf(node);
    row.focus();
    if (document.activeElement !== row && node === this.selected) this.inspector.focus();
  }

  /** Replace the totals and the notices. A notice stays as the user folded it. */
  showLists(lists) {
    const notices = () => [...byId("notices").querySelectorAll("details")];
    const wasOpen = new Map(notices().map((notice) => [notice.className, notice.open]));
    for (const [id, html] of Object.entries(lists)) byId(id).innerHTML = html;
    foldLongLists(byId("notices"));
    for (const notice of notices()) notice.open = wasOpen.get(notice.className) ?? notice.open;
    // The routes stay where they are, so that the next stop can be dropped on them.
    const changes = byId("notices").querySelector(".changes");
    if (changes) changes.open = wasOpen.get(changes.className) ?? false;
  }

  labelFreezeButton() {
    byId("freeze").textContent = this.page.chosen?.isFrozen ? "Unfreeze" : "Freeze";
  }

  /** Draw routes along the streets, if the server has a router. Until then, legs are straight. */
  async fetchStreets() {
    const lacking = [...this.routes.values()].filter((route) => route.street === undefined);
    if (!lacking.length) return;
    const question = { routes: lacking.map((route) => route.number) };
    const { version, streets } = await this.client.ask("streets", question);
    if (version !== this.client.version) return;
    for (const route of lacking) route.street = streets[route.number] ?? null;
    if (lacking.some((route) => route.street)) this.page.map.draw();
  }
}

/** Return the element that some HTML of the server's stands for. The server escapes users' text. */
function parsed(html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  foldLongLists(template.content);
  return template.content.firstElementChild;
}

/** Make the `part` of each route a child of a parent. Children that stay are not touched. */
function arrange(parent, routes, part) {
  const wanted = new Set(routes.map((route) => route[part]));
  for (const child of [...parent.children]) {
    if (!wanted.has(child)) child.remove();
  }
  for (const [index, element] of [...wanted].entries()) {
    if (parent.children[index] !== element) parent.insertBefore(element, parent.children[index]);
  }
}

function focusNeighbour(row, direction) {
  const rows = [...row.closest(".route, #overview, #markers").querySelectorAll("[data-stop]")];
  rows[rows.indexOf(row) + direction]?.focus();
}
