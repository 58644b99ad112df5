"""A page in headless Chromium that remembers its console errors and requests."""

import contextlib
import shutil
from collections.abc import Iterator

import pytest

# Without these, Chromium itself calls out to Google's hosts at every start.
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextlib.contextmanager
def open_page(width: int = 1280, height: int = 900) -> Iterator:
    """A playwright page with two more attributes, which fill as it is used.

    `page.errors` holds the texts of console errors and uncaught exceptions, and `page.requested` the address
    of every request, the page's own included.
    """
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        pytest.skip("no chromium on PATH")
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with (
        api.sync_playwright() as playwright,
        contextlib.closing(playwright.chromium.launch(executable_path=program, args=_FLAGS)) as browser,
    ):
        page = browser.new_page(viewport={"width": width, "height": height})
        page.errors, page.requested = [], []
        page.on("console", lambda said: page.errors.append(said.text) if said.type == "error" else None)
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("request", lambda request: page.requested.append(request.url))
        yield page
