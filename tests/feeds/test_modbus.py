import asyncio
import json
import re
import struct
from contextlib import asynccontextmanager, closing, suppress
from pathlib import Path

import pytest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from csms import sitefile
from csms.clock import Clock
from csms.emulator import Building, Car, Circuit, Meter, serve_modbus
from csms.feeds.modbus import polling
from csms.feeds.modbus.gateway import Gateway
from csms.feeds.modbus.meter import ModbusMeter
from csms.site.layout.registers import MODELS, SUNSPEC
from tests.servers import free_port
from tests.support import csms, site

SDM = 'model = "eastron-sdm630"'


def metered(port, keys=SDM, meter="", chargers=2):
    modbus = f'meter.modbus = {{ host = "127.0.0.1", port = {port}, {keys} }}'
    return site(chargers, limit_a=40, circuits=f"meter.assume_a = 28\n{meter}\n{modbus}")


async def read(port, keys=SDM, meter=""):
    config = sitefile.parse(metered(port, keys, meter, chargers=0)).sites[0].circuits[0].meter
    with closing(Gateway("127.0.0.1", port)) as gateway:
        return [
            each.current_a for each in (await ModbusMeter(config, 230, gateway).read()).values()
        ]


def house(*loads_a):
    building = Building(Meter([Circuit("main")], Clock()), "main")
    for line, amps in enumerate(loads_a, 1):
        building.draw(amps, [f"L{line}"])
    return building


@asynccontextmanager
async def outside_server(blocks):
    """pymodbus's own server, with these bytes at these addresses."""
    data = [
        SimData(
            at, values=list(struct.unpack(f">{len(raw) // 2}H", raw)), datatype=DataType.REGISTERS
        )
        for at, raw in blocks.items()
    ]
    server = ModbusTcpServer(SimDevice(1, data), address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    try:
        yield server.transport.sockets[0].getsockname()[1]
    finally:
        await server.shutdown()


@asynccontextmanager
async def answering(reply):
    """Gives every request the bytes that `reply` makes of its id, or hangs up on None."""

    async def converse(reader, writer):
        with closing(writer), suppress(asyncio.IncompleteReadError, ConnectionError):
            while (said := reply((await reader.readexactly(12))[:2])) is not None:
                writer.write(said)

    async with await asyncio.start_server(converse, "127.0.0.1", 0) as server:
        yield server.sockets[0].getsockname()[1]


@pytest.mark.parametrize("model", [*MODELS, SUNSPEC])
async def test_every_model_gives_amps_with_the_sign_of_its_power(model):
    async with serve_modbus({7: (house(141.2, -12.5, 0), model)}) as port:
        keys = f'model = "{model}", unit = 7'
        assert await read(port, keys) == pytest.approx([141.2, -12.5, 0], abs=0.01)
        assert await read(port, keys, 'meter.phases = "L2"') == pytest.approx([-12.5], abs=0.01)


@pytest.mark.parametrize(
    ("amps", "watts", "expected"),
    [
        (30, 2300, 30),
        (30, -2300, -10),  # the rest is reactive, and frees nothing
        (-10, -2500, -10),
        (-30, float("nan"), 30),
        (float("nan"), 2300, "gives no value"),
        (0.01, 2300, "gives more watts than its amps can carry"),
    ],
)
async def test_amps_and_watts_make_one_safe_value(amps, watts, expected):
    async with outside_server({6: struct.pack(">6f", amps, 1, 2, watts, 230, 460)}) as port:
        assert await read(port) == [expected, 1, 2]


async def test_a_value_that_a_meter_marks_as_absent_is_not_a_number():
    amps, watts = bytes.fromhex("00000834 ffffffff 00000064"), bytes.fromhex("7fffffff" * 3)
    async with outside_server({0x5B0C: amps, 0x5B16: watts}) as port:
        assert await read(port, 'model = "abb-b23"') == [21, "gives no value", 1]


def sunspec(maker, *blocks):
    chain = [(1, maker.ljust(130, b"\0")), *blocks, (0xFFFF, b"")]
    return b"SunS" + b"".join(struct.pack(">HH", id, len(raw) // 2) + raw for id, raw in chain)


INVERTER = (103, bytes(100))
INTEGERS = (203, struct.pack(">5h22x5h168x", 0, 200, 100, 50, -1, 0, -460, 230, -115, 1))
FLOATS = (213, struct.pack(">4f40x3f180x", 0, 20, 10, 5, 4600, -2300, 1150))


@pytest.mark.parametrize(
    ("base", "device", "expected"),
    [
        (40000, sunspec(b"SolarEdge ", INVERTER, (1, bytes(130)), INTEGERS), [20, -10, 5]),
        (0, sunspec(b"Acme", INTEGERS), [-20, 10, -5]),
        (50000, sunspec(b"Fronius", FLOATS), [20, -10, 5]),
    ],
    ids=["export is positive", "integers", "floats"],
)
async def test_a_sunspec_meter_is_found_wherever_it_is(base, device, expected):
    async with outside_server({base: device}) as port:
        assert await read(port, 'model = "sunspec"') == pytest.approx(expected)


async def test_an_inverter_is_not_taken_for_a_meter():
    async with outside_server({40000: sunspec(b"Acme", INVERTER)}) as port:
        assert "no meter in it" in (await read(port, 'model = "sunspec"'))[0]


async def test_registers_can_be_written_in_the_site_file():
    raw = bytes.fromhex("fc18ffff 00000000 86a00001 00000000 00000000")
    form = '{ address = [100, 104, 108], type = "int32", low_word_first = true, scale = %s }'
    async with outside_server({100: raw}) as port:
        assert await read(port, f"current = {form % 0.001}") == [-1, 100, 0]
        assert await read(port, f"power = {form % 0.23}") == pytest.approx([-1, 100, 0])


async def test_a_wrong_model_unit_or_port_is_named():
    async with serve_modbus({1: (house(5, 5, 5), "janitza")}) as port:
        assert (await read(port, 'model = "abb-b23"'))[0] == (
            "refused holding registers 23308 to 23313 of unit 1: it has no such address"
        )
        assert (await read(port, 'model = "sunspec"'))[0] == "is not a SunSpec device"
        assert "no answer from that unit" in (await read(port, 'model = "sunspec", unit = 2'))[0]
    assert await read(port) == [f"cannot be reached at 127.0.0.1 port {port}"] * 3


async def test_no_answer_that_is_not_a_reading_becomes_one():
    async def faults(reply):
        async with answering(reply) as port:
            return {type(each) for each in await read(port, meter="meter.lag_s = 1")}

    replies = [
        lambda id: None,
        lambda id: b"",
        lambda id: b"HTTP/1.1 400 Bad Request\r\n\r\n",
        lambda id: id + bytes.fromhex("0000 0005 01 04 02 4120"),  # too few
        lambda id: id + bytes.fromhex("0000 0005 01 04 0c 4120"),  # fewer than it says
        lambda id: id + bytes.fromhex("0000 000f 02 04 0c") + bytes(12),  # another unit's
        lambda id: bytes.fromhex("7777 0000 000f 01 04 0c") + bytes(12),  # to another request
    ]
    assert await asyncio.gather(*map(faults, replies)) == [{str}] * len(replies)


async def test_cars_are_cut_for_a_step_and_for_a_meter_that_stays_away(start):
    port = free_port()
    world = await start(metered(port, meter="meter.stale_after_s = 10"))
    fleet, cars = await world.fleet(), [Car(50), Car(50)]
    building = Building(fleet.meter, "main")
    world.central.spawn(polling.follow(world.central))

    def drawn_a():
        return sum(car.current_a for car in cars)

    async with serve_modbus({1: (building, "eastron-sdm630")}, port=port):
        await fleet["CP1"].plug_in(cars[0])
        await fleet["CP2"].plug_in(cars[1])
        await world.sleep(70)
        assert drawn_a() == 39
        building.draw(15)
        await world.sleep(3)
        assert fleet["CP1"].limit_a(1) + fleet["CP2"].limit_a(1) == 24
        await world.sleep(10)
    await world.sleep(5)
    assert (drawn_a(), await world.alerts()) == (24, set())
    await world.sleep(15)
    (alert,) = (await world.get("/sites/lot"))["alerts"]
    assert f"cannot be reached at 127.0.0.1 port {port}" in alert["text"]
    assert drawn_a() == 12
    async with serve_modbus({1: (building, "eastron-sdm630")}, port=port):
        await world.sleep(3)
        assert "meter" not in await world.alerts()
        await world.stop()


@pytest.mark.figures
def test_check_takes_a_live_reading_only_when_asked(tmp_path):
    async def check_with(*choices):
        async with serve_modbus({1: (house(20, -5, 900), "eastron-sdm630")}) as port:
            (file := tmp_path / "site.toml").write_text(metered(port))
            return [await asyncio.to_thread(csms, "check", file, *flags) for flags in choices]

    plain, live, data = asyncio.run(check_with([], ["--live"], ["--live", "--json"]))
    assert (plain.returncode, live.returncode) == (0, 1)
    assert "No meter was read" in plain.stdout
    assert "L1: 20.0 A, 4.60 kW from the grid" in live.stdout
    assert "L2: 5.0 A, 1.15 kW to the grid" in live.stdout
    assert "reads 900 A, which cannot be right (L3)" in live.stderr
    assert [each["current_a"] for each in json.loads(data.stdout)["readings"]] == [20, -5, None]


@pytest.mark.figures
def test_the_server_reads_the_meter_that_the_emulator_serves(process):
    process.start(metered(free_port(), 'model = "sunspec"'))
    flags = ["--url", process.url, "--modbus", "--building-a", 17, "--duration", 8]
    assert csms("emulate", *flags, cwd=process.folder).returncode == 0
    circuit = process.api("GET", "/sites/lot").json()["circuits"][0]
    assert "meter" not in {
        each["kind"] for each in process.api("GET", "/sites/lot").json()["alerts"]
    }
    assert max(circuit["building_a"]) < 28
    assert "Traceback" not in process.output


@pytest.mark.parametrize(
    ("keys", "meter", "message"),
    [
        ('model = "sdm630"', "", "no such model. Choose from .*eastron-sdm630"),
        ("unit = 2", "", "either a model, or the registers"),
        (f"{SDM}, current.address = [0, 2, 4]", "", "either a model, or the registers"),
        ("current.address = 6", "", "an address for each of L1, L2, L3"),
        ("current.address = [6, 7, 8]", "", "overlap, as each float32 takes 2"),
        ("current.address = [0, 2, 400]", "", "within 125 registers"),
        ("current = { address = [0, 2, 4], scale = 0 }", "", "every value would be zero"),
        (f"{SDM}, slave = 3", "", "unknown key"),
        (f"{SDM}, every_s = 20", "", "half of stale_after_s"),
        (SDM, 'meter.topic = "em"', "both modbus and a topic"),
    ],
)
def test_a_mistake_in_the_site_file_is_explained(keys, meter, message):
    with pytest.raises(sitefile.SiteFileError, match=rf"line \d+: .*{message}"):
        sitefile.parse(metered(502, keys, meter))


def test_the_page_lists_every_model_and_its_examples_are_valid():
    page = (Path(__file__).parents[2] / "docs/modbus.md").read_text()
    assert all(f"| `{model}` |" in page for model in [*MODELS, SUNSPEC])
    first, second = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert sitefile.parse(first).sites[0].circuits[0].meter.modbus.model == "eastron-sdm630"
    own = sitefile.parse(first.split("modbus =")[0] + second).sites[0].circuits[0].meter.modbus
    assert (own.current, own.power) == MODELS["carlo-gavazzi-em24"]
