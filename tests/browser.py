"""One real browser for all tests of the page and the editor. It can reach only this machine."""

import base64
import os
import subprocess

import pytest

from tests.support import program

DESKTOP, PHONE = (1366, 768), (375, 667)
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class Browser:
    def __init__(self):
        webdriver = pytest.importorskip("selenium.webdriver")
        options = webdriver.ChromeOptions()
        options.binary_location = program("chromium")
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        for flag in FLAGS + (["--no-sandbox"] if os.geteuid() == 0 else []):
            options.add_argument(flag)
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver")))
        self.run, self.devtools = self.driver.execute_script, self.driver.execute_cdp_cmd

    def open(self, address, size=DESKTOP, scripts=True, scale=1):
        """Load a file or a URL afresh, on a desktop's screen or on a phone's touch screen."""
        self.driver.get("about:blank")
        self.errors()
        self.is_phone = size[0] < 700
        screen = {"width": size[0], "height": size[1], "deviceScaleFactor": scale}
        self.devtools("Emulation.setDeviceMetricsOverride", screen | {"mobile": self.is_phone})
        self.devtools("Emulation.setTouchEmulationEnabled", {"enabled": self.is_phone})
        self.devtools("Emulation.setScriptExecutionDisabled", {"value": not scripts})
        self.driver.get(address if isinstance(address, str) else address.as_uri())
        if scripts:
            self.settle()

    def settle(self):
        """Wait until the page has drawn what it was about to."""
        self.run("return new Promise((f) => requestAnimationFrame(() => requestAnimationFrame(f)))")

    def wait(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait  # noqa: PLC0415

        return WebDriverWait(self.driver, 120, 0.1).until(lambda _: condition())

    def errors(self):
        """Return the scripts' errors and the failed requests since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser")]

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def each(self, selector, expression):
        """Return a JavaScript expression in `e` for each element that matches and is displayed."""
        shown = "[...document.querySelectorAll(arguments[0])].filter((e) => e.checkVisibility())"
        return self.run(f"return {shown}.map((e) => {expression})", selector)

    def texts(self, selector):
        return [" ".join(text.split()) for text in self.each(selector, "e.innerText")]

    def boxes(self, selector):
        return self.each(selector, "e.getBoundingClientRect().toJSON()")

    def reachable(self, selector):
        """Return for each element whether its middle is in view, with nothing on top of it."""
        at_middle = "document.elementFromPoint(b.x + b.width / 2, b.y + b.height / 2)"
        return self.each(selector, f"((b) => e.contains({at_middle}))(e.getBoundingClientRect())")

    def middle(self, selector):
        """Scroll an element into view if it is not, and return the place of its middle."""
        if not self.reachable(selector)[0]:
            self.run("arguments[0].scrollIntoView({block: 'center'})", self.find(selector))
            self.settle()
        box = self.boxes(selector)[0]
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def pointer(self, action, place):
        """Press, move or release the mouse, or a finger on a phone, at a place in the window."""
        point = {"x": place[0], "y": place[1]}
        if self.is_phone:
            kind = {"press": "touchStart", "move": "touchMove", "release": "touchEnd"}[action]
            points = [] if action == "release" else [point]
            self.devtools("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        else:
            kind = {"press": "mousePressed", "move": "mouseMoved", "release": "mouseReleased"}
            event = {"type": kind[action], "button": "left", "clickCount": 1}
            self.devtools("Input.dispatchMouseEvent", event | point)

    def tap(self, target):
        """Click or tap an element, or a place in the window."""
        place = self.middle(target) if isinstance(target, str) else target
        self.pointer("press", place)
        self.pointer("release", place)
        self.settle()

    def printed(self, path, paper=(8.5, 11)):
        """Print the page to a PDF, by default on Letter paper, and return each sheet's text."""
        size = {"paperWidth": paper[0], "paperHeight": paper[1]}
        path.write_bytes(base64.b64decode(self.devtools("Page.printToPDF", size)["data"]))
        command = [program("pdftotext"), "-layout", path, "-"]
        text = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        return [" ".join(sheet.split()) for sheet in text.split("\f")[:-1]]


@pytest.fixture(scope="session")
def browser():
    browser = Browser()
    yield browser
    browser.driver.quit()
