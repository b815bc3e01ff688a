"""What a person reads on a page."""

import html
import re


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


async def live_part(client, path):
    return (await client.get(path, headers={"leeway-live": "1"})).raise_for_status().text


async def console(world, path="sites/lot"):
    return await live_part(world.api, f"http://test/console/{path}")


def row_of(markup, charger):
    """In the console's table of cars."""
    rows = re.findall(r'<tr id="car-.*?</tr>', markup, re.DOTALL)
    return text_of(next(each for each in rows if f"/chargers/{charger}" in each))
