"""Those who come in Chromium. Each is given the open page and the message, and sends the form."""

import asyncio
import time

from harness.site import NAME_BOX, saved_address

_TYPED = 6
"""Keys pressed in the message. The rest is inserted, to keep a run short."""
_STAY_SECONDS = 3
_clipboard = asyncio.Lock()


async def _type(page, name, text):
    typed = _TYPED if name == "message" else 2
    await page.keyboard.type(text[:typed].replace("\n", " "), delay=150)
    if text[typed:]:
        await page.keyboard.insert_text(text[typed:])


async def _stay(arrived):
    await asyncio.sleep(arrived + _STAY_SECONDS - time.monotonic())


async def headless(page, fields):
    for name, text in fields.items():
        await page.fill(f"[name={name}]", text)
    await page.click("#send")


async def mouse(page, fields):
    arrived = time.monotonic()
    for name, text in fields.items():
        await page.click(f"[name={name}]")
        await _type(page, name, text)
    await _stay(arrived)
    await page.click("#send")


async def keyboard(page, fields):
    arrived = time.monotonic()
    await page.keyboard.press("Tab")
    while name := await page.evaluate("document.activeElement.name"):
        await _type(page, name, fields.get(name, ""))
        await page.keyboard.press("Tab")
    await _stay(arrived)
    await page.keyboard.press("Enter")


async def touch(page, fields):
    """Text comes without keys, as it does from dictation."""
    arrived = time.monotonic()
    for name, text in fields.items():
        await page.tap(f"[name={name}]")
        await page.keyboard.insert_text(text)
    await _stay(arrived)
    await page.tap("#send")


async def autofill(page, fields):
    arrived = time.monotonic()
    session = await page.context.new_cdp_session(page)
    handle = await session.send("Runtime.evaluate", {"expression": NAME_BOX})
    node = (await session.send("DOM.describeNode", {"objectId": handle["result"]["objectId"]}))["node"]
    address = saved_address(fields.get("name", "Sam"), fields["email"])
    await session.send("Autofill.trigger", {"fieldId": node["backendNodeId"], "address": address})
    await page.wait_for_function("() => document.querySelector('[name=email]').value")
    await session.detach()
    await page.click("[name=message]")
    await page.keyboard.insert_text(fields["message"])
    await _stay(arrived)
    await page.click("#send")


async def paste(page, fields):
    arrived = time.monotonic()
    for name, text in fields.items():
        async with _clipboard:
            await page.focus(f"[name={name}]")
            await page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
            await page.keyboard.press("ControlOrMeta+V")
    await _stay(arrived)
    await page.click("#send")


async def see_it_through(page):
    """Wait for the outcome. Returns whether the visitor had to answer a question."""
    question = page.locator("[data-gatepost-question]:visible")
    outcome = page.locator(
        "[data-gatepost-status=success], [data-gatepost-status=error], h1:text-matches('Thank you|not sent')"
    )
    await outcome.or_(question).wait_for()
    if not await question.count():
        return False
    await question.locator("input").fill(await question.locator("strong").inner_text())
    await question.locator("input").press("Enter")
    await outcome.wait_for()
    return True
