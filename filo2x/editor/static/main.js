// This module starts the editor's page.
import { byId } from "../../output/static/dom.js";
import { Editor } from "./editor.js";

new Editor(JSON.parse(byId("plan").textContent)).start();
