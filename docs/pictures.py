"""Makes every picture in docs/images from the product's own charts: `python -m docs.pictures [NAME ...]`.

It needs the development requirements and Chromium. The pages use the typeface Inter where it is installed.
"""

import argparse
import base64
import shutil
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from playwright.sync_api import Browser, ViewportSize, expect, sync_playwright
from scipy.cluster.vq import vq

import balancing_web as bw
from docs.hand_cases import STUDIES, HandCase
from tests.browser.conftest import BROWSERS
from tests.browser.driving import PATIENCE_MS, settled
from tests.stack import Stack

IMAGES = Path(__file__).parent / "images"
COLOURS = 160
FEW_DESIGNS = ["opf", "merit_order", "bid_filtering", "bid_blocking", "limited", "hybrid"]  # more would overlap
ON_WHITE = "body, .card { background: white !important; border-color: white !important; box-shadow: none !important; }"
# Run in a blank page, so that no imaging library is needed.
DECODE = """async (png) => {
  const image = await createImageBitmap(new Blob([Uint8Array.from(atob(png), (letter) => letter.charCodeAt(0))]));
  const canvas = new OffscreenCanvas(image.width, image.height).getContext("2d");
  canvas.drawImage(image, 0, 0);
  const bytes = canvas.getImageData(0, 0, image.width, image.height).data;
  return [image.width, btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""))];
}"""


def by_hand(page: str) -> dict[str, Any]:
    """The variables of that page's case by hand."""
    _, variables = HandCase.on(STUDIES / f"{page}.md").run()
    return variables


# By picture: the title of a chart, and the result whose report has it.
CHARTS: dict[str, tuple[str, Callable[[], bw.Result]]] = {
    "clearing": ("Merit order", lambda: by_hand("clearing")["result"]),
    "curves": ("Cost of export", lambda: bw.solve(by_hand("curves")["case"], method="worst_case")),
    "security": ("Zone West-138", lambda: bw.solve("secure-day")),
    "hierarchical": ("Flows on the grid", lambda: bw.solve(by_hand("hierarchical")["case"], designs=["merit_order"])),
    "verdict": ("Cost against overload in North", lambda: bw.solve("six-node-designs", designs=FEW_DESIGNS)),
    "distributed": ("Bounds on the total cost", lambda: by_hand("distributed")["result"]),
    "microgrid": ("Exchange around the call", lambda: bw.solve("workshop-control", days=1)),
    "battery-year": ("From promise to rollout", lambda: by_hand("battery-year")["result"]),
}
NAMES = [*CHARTS, "dashboard"]


def chart(browser: Browser, folder: Path, title: str, result: bw.Result) -> bytes:
    """One card of the result's report."""
    with browser.new_context(offline=True, viewport={"width": 800, "height": 900}, device_scale_factor=2) as context:
        page = context.new_page()
        page.goto(result.report(folder / "report.html").as_uri())
        expect(page.locator(".chart:not([data-drawn])")).to_have_count(0)
        card = page.locator(".card", has=page.get_by_role("figure", name=title, exact=True)).first
        return card.screenshot(style=ON_WHITE)


def dashboard(browser: Browser, folder: Path) -> bytes:
    """The first page of the European day on a real server, down to its first chart."""
    window: ViewportSize = {"width": 1366, "height": 1000}
    with Stack(folder) as stack, browser.new_context(viewport=window, device_scale_factor=1.2) as context:
        stack.serve("--no-examples", "--jobs", 2)
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.goto(stack.sign_in_link)
        page.locator("form[action='/examples/european-day/'] button").first.click()
        settled(page)
        bottom = page.locator(".card:has(.chart)").first.evaluate("(card) => card.getBoundingClientRect().bottom")
        page.set_viewport_size({"width": window["width"], "height": round(bottom) + 14})
        page.mouse.move(0, 0)
        return page.screenshot()


def pixels_of(browser: Browser, png: bytes) -> np.ndarray:
    """Rows × columns × red, green and blue."""
    with browser.new_context() as context:
        width, rgba = context.new_page().evaluate(DECODE, base64.b64encode(png).decode())
    return np.frombuffer(base64.b64decode(rgba), np.uint8).reshape(-1, width, 4)[:, :, :3]


def palette_of(colours: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The commonest colour, and then again and again the one that is most missed."""
    palette = [colours[counts.argmax()]]
    missed = np.full(len(colours), np.inf)
    while len(palette) < min(COLOURS, len(colours)):
        missed = np.minimum(missed, counts * np.square(colours - palette[-1]).sum(axis=1))
        palette.append(colours[missed.argmax()])
    return np.array(palette)


def small_png(pixels: np.ndarray) -> bytes:
    """With a palette, which takes about a third of a screenshot's bytes."""
    height, width, _ = pixels.shape
    colours, places, counts = np.unique(pixels.reshape(-1, 3), axis=0, return_inverse=True, return_counts=True)
    palette = palette_of(colours.astype(float), counts)
    nearest, _ = vq(colours.astype(float), palette)
    rows = nearest[places].reshape(height, width).astype(np.uint8)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),  # eight bits of palette index for each pixel
        b"PLTE": palette.astype(np.uint8).tobytes(),
        b"IDAT": zlib.compress(np.pad(rows, ((0, 0), (1, 0))).tobytes(), 9),  # a row's leading zero says "no filter"
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; by default all")
    names = parser.parse_args().names or NAMES
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"there is no picture {', '.join(unknown)}")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright, TemporaryDirectory() as scratch:
        installed = next(filter(None, map(shutil.which, BROWSERS)), None)
        browser = playwright.chromium.launch(
            executable_path=installed, args=["--no-proxy-server", "--disable-lcd-text"]
        )
        for name in names:
            if name in CHARTS:
                title, solve = CHARTS[name]
                screenshot = chart(browser, Path(scratch), title, solve())
            else:
                screenshot = dashboard(browser, Path(scratch))
            size = (IMAGES / f"{name}.png").write_bytes(small_png(pixels_of(browser, screenshot)))
            print(f"{name}.png: {size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
