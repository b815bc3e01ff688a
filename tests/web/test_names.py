from tests.support import AUTH, site


async def test_people_read_a_chargers_name_and_programs_its_id(start):
    world = await start(site(['name = "Bay <7>"', ""]))
    first = (await world.get("/sites/lot"))["alerts"][0]
    assert (first["subject"], first["text"][:23]) == ("CP1", "Bay <7> (CP1) has never")
    await (await world.script()).start()
    await world.sleep(2)
    pages = ("sites/lot", "sites/lot/labels", "chargers/CP1", "sessions?charger=Bay <7>")
    for path in [await world.driver_link("CP1"), *(f"/console/{each}" for each in pages)]:
        text = (await world.browser().get(path, headers=AUTH)).text
        assert ">Bay &lt;7&gt;" in "".join(map(str.strip, text.splitlines())), path
        assert ">CP1<" not in text, path
    session = await world.session()
    assert (session["charger"], session["charger_name"]) == ("CP1", "Bay <7>")
    assert [each["name"] for each in (await world.get("/chargers"))["items"]] == ["Bay <7>", "CP2"]


async def test_a_cap_says_that_it_includes_the_building_only_where_it_does(start):
    below = '[[sites.circuits]]\nid = "{}"\nparent = "main"\nlimit_a = 32\n'
    world = await start(
        site(circuits=below.format("row") + below.format("house") + "meter.assume_a = 9")
    )
    for circuit, includes in {"main": True, "house": True, "row": False}.items():
        path = f"/sites/lot/circuits/{circuit}/limit"
        cap = (await world.api.put(path, json={"limit_a": 20})).json()
        text = (await world.api.get("http://test/console/sites/lot")).text
        assert (cap["includes_building"], ">building included<" in text) == (includes, includes)
        await world.api.delete(path)
