// A route that is a little too long for one sheet of paper is printed smaller.
import { byId } from "./dom.js";

const SHEET_PIXELS = 965; // the height of Letter paper within its margins, with a little to spare
const SHEET_ZOOMS = [1, 0.93, 0.86, 0.8];

/** Give each route the largest zoom at which it fits one sheet, or its full size if none does. */
export function fitRoutesToSheets() {
  const all = [...document.querySelectorAll(".route")];
  withPrintStyles(() => {
    let tooLong = all;
    for (const route of all) route.classList.add("measured");
    for (const zoom of SHEET_ZOOMS) {
      for (const route of tooLong) route.style.setProperty("--zoom", zoom);
      tooLong = tooLong.filter((route) => route.getBoundingClientRect().height > SHEET_PIXELS);
    }
    for (const route of tooLong) route.style.removeProperty("--zoom");
    for (const route of all) route.classList.remove("measured");
  });
}

/** Call a function with the styles for paper. A browser applies them only after `beforeprint`. */
function withPrintStyles(measure) {
  const boxes = [document.scrollingElement, byId("panel"), byId("timeline")];
  const scrolled = boxes.map((box) => [box, box.scrollTop]);
  const queries = [...document.styleSheets[0].cssRules]
    .filter((rule) => rule instanceof CSSMediaRule)
    .map(({ media }) => [media, media.mediaText]);
  for (const [media, text] of queries) media.mediaText = text === "print" ? "all" : "not all";
  measure();
  for (const [media, text] of queries) media.mediaText = text;
  for (const [box, top] of scrolled) box.scrollTop = top;
}
