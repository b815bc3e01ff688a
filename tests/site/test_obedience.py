"""A charger that gives more than its limit, where slowing the others is not enough."""

import pytest

from tests.support import site

LIMIT = "/sites/lot/circuits/main/limit"


async def overshoot(world, script, by_a, readings=4):
    for _ in range(readings):
        limit_a = script.limits()[-1]
        await script.meter(amps=(limit_a and limit_a + by_a,) * 3)
        await world.sleep(30)


async def test_a_charger_that_overshoots_is_cut_under_a_cap_and_given_it_back(start):
    world = await start(site(1, limit_a=20))
    script = await world.script()
    await script.start()
    await world.sleep(20)
    await overshoot(world, script, 0.8)
    assert script.limits()[-1] == 19
    await world.api.put(LIMIT, json={"limit_a": 10})
    await world.sleep(0.1)
    assert script.limits()[-1] == 9
    await overshoot(world, script, 0.8)
    assert (script.limits()[-1], "over_limit" in await world.alerts()) == (9, False)
    await world.api.delete(LIMIT)
    await overshoot(world, script, 0.8)
    assert script.limits()[-1] == 19


@pytest.mark.parametrize(("cap_a", "limit_a"), [(12, 10), (7, 0), (0, 0)])
async def test_a_restart_neither_raises_it_nor_forgets_to_cut_it(start, cap_a, limit_a):
    world = await start(site(1, limit_a=16))
    script = await world.script()
    await script.start()
    await world.sleep(20)
    await overshoot(world, script, 2)
    await world.restart(site(1))
    transaction, script = script.transaction, await world.script(boot=False)
    script.transaction = transaction
    await script.call("Heartbeat", {})
    await world.sleep(20)
    assert script.limits() == [14]
    await overshoot(world, script, 2, readings=1)
    await world.api.put(LIMIT, json={"limit_a": cap_a})
    await world.sleep(0.1)
    assert script.limits()[-1] == limit_a


async def test_the_others_stop_before_it_is_cut_and_other_circuits_do_not_matter(start):
    side = '[[sites.circuits]]\nid = "side"\nparent = "main"\nlimit_a = 16'
    world = await start(site(["", 'circuit = "side"'], circuits=side))
    first, second = await world.script("CP1"), await world.script("CP2")
    await first.start()
    await second.start()
    await world.sleep(20)
    await overshoot(world, first, 12)
    await world.api.put("/sites/lot/circuits/side/limit", json={"limit_a": 0})
    await overshoot(world, first, 12)
    assert (first.limits()[-1], second.limits()[-1]) == (16, 0)


async def two_sockets_and_a_neighbour(start):
    world = await start(site(["connectors = 2", ""], limit_a=60))
    twin, other = await world.script("CP1"), await world.script("CP2")
    sockets = [await twin.start(connector=number) for number in (1, 2)]
    await other.start()
    await world.sleep(20)

    async def report(socket, amps):
        await twin.meter(amps=(amps,) * 3, transaction=sockets[socket - 1], connector=socket)
        await world.sleep(10)
        steered = [each["transactionId"] for each in twin.profiles("TxProfile")]
        limits = dict(zip(steered, twin.limits(), strict=True))
        return limits[sockets[1]], other.limits()[-1]

    assert await report(2, 20) == (20, 20)
    return report


async def test_a_cut_on_its_other_socket_frees_nothing_while_that_draws_as_before(start):
    report = await two_sockets_and_a_neighbour(start)
    assert await report(1, 32) == (14, 8)
    assert await report(2, 20) == (14, 8)


async def test_its_other_socket_is_trusted_again_once_it_has_followed_a_cut(start):
    report = await two_sockets_and_a_neighbour(start)
    assert await report(1, 26) == (17, 14)
    assert await report(2, 17) == (17, 17)
    assert await report(1, 32) == (14, 14)
