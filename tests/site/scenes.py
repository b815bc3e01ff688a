"""What the tests of a site keep doing."""


async def empty_charger(world, id="CP1", version="1.6", connectors=1):
    """A script that has said that it has no car, and so has been swept and given its default."""
    script = await world.script(id, version, boot=False)
    await script.boot()
    for number in range(1, connectors + 1):
        await script.status("Available", number)
    await world.sleep(2)
    return script


async def cap(world, limit_a):
    path = "/sites/lot/circuits/main/limit"
    (await world.api.put(path, json={"limit_a": limit_a})).raise_for_status()


async def learnt(world):
    return (await world.get("/chargers/CP1"))["learnt"]


async def alert(world, kind):
    """The words of all alerts of that kind."""
    found = (await world.get("/sites/lot"))["alerts"]
    return " ".join(each["text"] for each in found if each["kind"] == kind)
