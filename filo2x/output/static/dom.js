// These helpers make elements. A text that is given to them never becomes markup.

export function byId(id) {
  return document.getElementById(id);
}

/** Append a new element to a parent, and return it. */
export function add(parent, tag, className = "", text = "") {
  const element = document.createElement(tag);
  element.className = className;
  element.textContent = text;
  return parent.appendChild(element);
}

/** Return the id of a stop's line in a route's table, or with no route in the list of unserved. */
export function rowId(route, node) {
  return route ? `route-${route.number}-stop-${node}` : `unserved-${node}`;
}

export function clamp(value, least, most) {
  return Math.max(least, Math.min(most, value));
}
