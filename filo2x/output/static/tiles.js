// The online street map is made of plain images. Those load in a page that is opened from a file,
// and if they fail, the routes are still there.
import { byId, clamp } from "./dom.js";

export const TILE_SIZE = 256;
const MAX_TILE_ZOOM = 18;
const MAX_TILE_COLUMNS = 40;

export class TileLayer {
  constructor(address) {
    this.address = address;
    this.images = new Map(); // by "zoom/column/row"
    this.isOn = false;
  }

  /** Load the tiles that a view needs, if the layer is on, and put all tiles in their places. */
  draw(view) {
    const wanted = new Set(this.isOn ? this.keysFor(view) : []);
    for (const key of wanted) {
      if (!this.images.has(key)) this.images.set(key, this.load(key, view));
    }
    // The tiles of the last view stay until the new ones are there.
    const isLoaded = [...wanted].every((key) => this.images.get(key).complete);
    const [left, top] = view.onScreen([0, 0]);
    for (const [key, image] of this.images) {
      const [zoom, column, row] = key.split("/");
      const side = view.scale / 2 ** zoom;
      Object.assign(image.style, {
        left: `${left + column * side}px`,
        top: `${top + row * side}px`,
        width: `${side + 0.5}px`,
        height: `${side + 0.5}px`,
        zIndex: wanted.has(key) ? 1 : 0,
      });
      if (!wanted.has(key) && (isLoaded || !image.complete)) {
        image.remove();
        this.images.delete(key);
      }
    }
  }

  *keysFor(view) {
    const zoom = clamp(Math.round(Math.log2(view.scale / TILE_SIZE)), 0, MAX_TILE_ZOOM);
    const side = view.scale / 2 ** zoom;
    const [left, top] = view.onScreen([0, 0]);
    const west = Math.floor(-left / side);
    const east = Math.min((view.width - left) / side, west + MAX_TILE_COLUMNS);
    const north = Math.max(Math.floor(-top / side), 0);
    const south = Math.min((view.height - top) / side, 2 ** zoom);
    for (let column = west; column < east; column++) {
      for (let row = north; row < south; row++) yield `${zoom}/${column}/${row}`;
    }
  }

  load(key, view) {
    const [zoom, column, row] = key.split("/").map(Number);
    const wrapped = ((column % 2 ** zoom) + 2 ** zoom) % 2 ** zoom;
    const image = byId("tiles").appendChild(new Image());
    image.alt = "";
    image.onload = () => this.draw(view);
    image.onerror = () => {
      image.hidden = true;
      byId("tile-error").hidden = !this.isOn;
    };
    image.src = this.address.replace("{z}", zoom).replace("{x}", wrapped).replace("{y}", row);
    return image;
  }
}
