// This module starts the page that is written to a file.
import { byId } from "./dom.js";
import { Page } from "./page.js";

const data = JSON.parse(byId("plan").textContent);
new Page(data).show(data.view);
