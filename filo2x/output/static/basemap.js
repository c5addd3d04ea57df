// The base map: the streets, water and street names that maps/base_map.py took from the user's map.

// The layers from the bottom up. A line is `metres` wide, but at least `pixels`. A layer is shown
// while a pixel is under `shown` metres, and its names while a pixel is under `named`.
const BASE_STYLES = {
  green: { fill: "#dbe8d2" },
  water: { fill: "#bcd9ea" },
  stream: { color: "#bcd9ea", metres: 3, pixels: 1, shown: 12 },
  river: { color: "#bcd9ea", metres: 10, pixels: 2, named: 12, ink: "#4f84a6" },
  rail: { color: "#c3c5c9", metres: 3, pixels: 1 },
  path: { color: "#dcdcd4", metres: 1.5, pixels: 0.8, shown: 5 },
  service: { color: "#fff", edge: "#dfe1dd", metres: 4, pixels: 1, shown: 7, named: 1.5 },
  street: { color: "#fff", edge: "#d3d6d1", metres: 8, pixels: 1.6, named: 6 },
  road: { color: "#fff", edge: "#c3c6c0", metres: 12, pixels: 3, named: 12 },
  main: { color: "#fbf0cf", edge: "#d6c596", metres: 15, pixels: 4, named: 30 },
};
const EQUATOR_METRES = 40_075_000;
const LABEL_CELL = 12; // Two names never share a square of this many pixels.
const LABEL_OFFSET = 9; // A name stands beside its street, so that it hides no route.
const LABEL_SPACING = 350; // A name is repeated only after this many pixels.

export class BaseMap {
  // `project` turns a longitude and a latitude into a point of the world, the square from 0 to 1.
  constructor(data, project) {
    const first = Object.values(data.layers).flat()[0]?.[1] ?? [0, 0];
    const [lon, lat] = [first[0] / 1e5, first[1] / 1e5];
    // A canvas has too few digits for the world's units, so shapes are in metres from one point.
    this.origin = project(lon, lat);
    this.worldMetres = EQUATOR_METRES * Math.cos((lat * Math.PI) / 180);
    const decode = (offsets) => {
      const points = [];
      for (let at = 0, x = 0, y = 0; at < offsets.length; at += 2) {
        x += offsets[at];
        y += offsets[at + 1];
        const point = project(x / 1e5, y / 1e5);
        points.push(point.map((value, axis) => (value - this.origin[axis]) * this.worldMetres));
      }
      return points;
    };
    this.layers = Object.entries(BASE_STYLES).map(([key, style]) => {
      const path = new Path2D();
      const labels = [];
      for (const [name, ...shapes] of data.layers[key]) {
        const lines = shapes.map(decode);
        for (const line of lines) {
          path.moveTo(...line[0]);
          for (const point of line) path.lineTo(...point);
        }
        if (name && style.named) labels.push({ name, runs: straightRuns(joinLines(lines)) });
      }
      return { style, path, labels };
    });
  }

  // `view` has the canvas's `width` and `height`, its `scale` in pixels for the world, and
  // `onScreen`, which turns a point of the world into one of the canvas.
  draw(pen, view) {
    const pixel = this.worldMetres / view.scale; // in metres
    const layers = this.layers.filter(({ style }) => pixel < (style.shown ?? Infinity));
    const stroke = ({ style, path }, color, extraPixels) => {
      pen.strokeStyle = color;
      pen.lineWidth = Math.max(style.metres, style.pixels * pixel) + extraPixels * pixel;
      pen.stroke(path);
    };
    pen.save();
    pen.translate(...view.onScreen(this.origin));
    pen.scale(1 / pixel, 1 / pixel);
    Object.assign(pen, { lineJoin: "round", lineCap: "round" });
    for (const layer of layers) {
      const { fill, edge, color } = layer.style;
      if (fill) {
        pen.fillStyle = fill;
        pen.fill(layer.path);
      } else if (edge) stroke(layer, edge, 1.6);
      else stroke(layer, color, 0);
    }
    for (const layer of layers) if (layer.style.edge) stroke(layer, layer.style.color, 0);
    pen.restore();
  }

  // Writes the names that fit along their streets, those of the larger roads first.
  drawNames(pen, view) {
    const pixel = this.worldMetres / view.scale;
    const [left, top] = view.onScreen(this.origin);
    const taken = new Set();
    pen.save();
    pen.font = `10.5px ${getComputedStyle(pen.canvas).fontFamily}`;
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    Object.assign(pen, { strokeStyle: "#ffffffe6", lineWidth: 3, lineJoin: "round" });
    for (const { style, labels } of [...this.layers].reverse()) {
      pen.fillStyle = style.ink ?? "#5c6166";
      for (const label of pixel < style.named ? labels : []) {
        label.width ??= pen.measureText(label.name).width;
        const written = [];
        for (const { middle, angle, length } of label.runs) {
          if (length / pixel < 0.85 * label.width) break;
          const x = left + middle[0] / pixel + LABEL_OFFSET * Math.sin(angle);
          const y = top + middle[1] / pixel - LABEL_OFFSET * Math.cos(angle);
          if (x < 0 || y < 0 || x > view.width || y > view.height) continue;
          if (written.some(([u, v]) => Math.hypot(x - u, y - v) < LABEL_SPACING)) continue;
          const cells = cellsUnder(x, y, angle, label.width);
          if (cells.some((cell) => taken.has(cell))) continue;
          for (const cell of cells) taken.add(cell);
          written.push([x, y]);
          pen.save();
          pen.translate(x, y);
          pen.rotate(angle);
          pen.strokeText(label.name, 0, 0);
          pen.fillText(label.name, 0, 0);
          pen.restore();
        }
      }
    }
    pen.restore();
  }
}

// Returns the lines joined where one ends and another starts. A map splits a street at many points.
function joinLines(lines) {
  const byStart = new Map(lines.map((line) => [String(line[0]), line]));
  const ends = new Set(lines.map((line) => String(line.at(-1))));
  const heads = lines.filter((line) => !ends.has(String(line[0])));
  const unused = new Set(lines);
  return [...heads, ...lines].flatMap((head) => {
    const parts = [];
    for (let line = head; unused.delete(line); line = byStart.get(String(line.at(-1)))) {
      parts.push(line);
    }
    return parts.length ? [parts.flat()] : [];
  });
}

// Returns the nearly straight stretches of lines, the longest first. Each also comes in halves,
// and those in halves again, so that some stretch has its middle in view when zoomed in.
function straightRuns(lines) {
  const runs = [];
  const split = (line) => {
    const [[x0, y0], [x1, y1]] = [line[0], line.at(-1)];
    const length = Math.hypot(x1 - x0, y1 - y0);
    const offset = ([x, y]) => Math.abs((x - x0) * (y1 - y0) - (y - y0) * (x1 - x0)) / length;
    const offsets = line.map(offset);
    const half = line.length >> 1;
    if (length > 25 && offsets.every((metres) => metres < 0.06 * length)) {
      const centre = [(x0 + x1) / 2, (y0 + y1) / 2];
      const gap = ([x, y]) => Math.hypot(x - centre[0], y - centre[1]);
      const nearest = line.reduce((a, b) => (gap(a) < gap(b) ? a : b));
      const middle = gap(nearest) < 0.15 * length ? nearest : centre;
      runs.push({ middle, length, angle: Math.atan((y1 - y0) / (x1 - x0)) });
    }
    if (line.length > 2) [line.slice(0, half + 1), line.slice(half)].forEach(split);
  };
  lines.forEach(split);
  return runs.sort((a, b) => b.length - a.length);
}

// Returns the numbers of the squares that a name covers, which has its middle at x and y.
function cellsUnder(x, y, angle, width) {
  const cells = [];
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  for (let along = -width / 2 - 4; along < width / 2 + 8; along += LABEL_CELL / 2) {
    for (const across of [-5, 5]) {
      const column = Math.floor((x + along * cos - across * sin) / LABEL_CELL);
      cells.push(column * 10_000 + Math.floor((y + along * sin + across * cos) / LABEL_CELL));
    }
  }
  return cells;
}
