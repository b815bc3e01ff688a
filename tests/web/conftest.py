import shutil
from contextlib import AsyncExitStack

import pytest
from playwright.async_api import async_playwright, expect

from csms.protocol.server import bind
from csms.web.app import serving

expect.set_options(timeout=30_000)


@pytest.fixture
async def browse(require):
    """Serves a world's pages on loopback, and gives a function that opens a new browser on them."""
    chromium = require(shutil.which("chromium") or shutil.which("google-chrome"), "Chromium")
    problems = []
    async with AsyncExitStack() as stack:
        playwright = await stack.enter_async_context(async_playwright())
        browser = await playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        )
        stack.push_async_callback(browser.close)

        async def browse(world):
            world.clock.speed = 5
            listener = bind("127.0.0.1", 0)
            base = f"http://127.0.0.1:{listener.getsockname()[1]}"
            await world.stack.enter_async_context(serving(world.app, listener))

            async def new_page(width=390):
                size = {"width": width, "height": 800}
                page = await (await browser.new_context(base_url=base, viewport=size)).new_page()
                page.on("pageerror", lambda error: problems.append(error))
                page.on(
                    "console", lambda m: "Security Policy" in m.text and problems.append(m.text)
                )
                page.on(
                    "request", lambda r: r.url.startswith((base, "data:")) or problems.append(r.url)
                )
                page.on("dialog", lambda dialog: dialog.accept())
                return page

            return new_page

        yield browse
    assert problems == []
