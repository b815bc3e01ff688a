from tests.support import site

TEXT = "7 chargers have never connected, so no limit protects them yet: CP1, CP2, CP3, CP4, CP5"


async def test_a_new_sites_chargers_make_one_line_on_the_console_and_in_the_log(start, caplog):
    world = await start(site(7))
    await world.sleep(30)
    logged = [each for each in caplog.messages if "never connected" in each]
    assert logged == [f"{TEXT} and 2 more."]
    page = (await world.api.get("http://test/console/sites/lot")).text
    assert (page.count(logged[0]), "has never connected" in page) == (1, False)
