import pytest

from csms.emulator import Car
from tests.emulator.backend import both_versions
from tests.support import NOON, iso

ACCEPTED, WATTS = {"status": "Accepted"}, {"chargingRateUnit": "W"}


def periods(reply):
    schedule = reply.get("chargingSchedule") or reply["schedule"]
    return [(each["startPeriod"], each["limit"]) for each in schedule["chargingSchedulePeriod"]]


@both_versions
@pytest.mark.parametrize(("connector", "other_a"), [(0, 25), (1, 32)])
async def test_a_leftover_default_outranks_a_lower_level(connect, version, connector, other_a):
    bench = await connect(
        version, connectors=2, leftover_default_a=25, leftover_level=5, leftover_connector=connector
    )
    assert await bench.default(6) == ACCEPTED
    assert (bench.station.limit_a(1), bench.station.limit_a(2)) == (25, other_a)


@both_versions
@pytest.mark.parametrize("watts_only", [False, True])
async def test_a_leftover_maximum_holds_the_car(connect, version, watts_only):
    bench = await connect(version, leftover_maximum_a=6, watts_only=watts_only)
    await bench.set(1, "TxDefaultProfile", (0, 11040), schedule=WATTS)
    assert (bench.station.limit_a(), periods(await bench.composite())) == (
        6,
        [(0, 4140 if watts_only else 6)],
    )


async def test_on_2_0_1_a_leftover_on_the_same_level_is_not_replaced(connect):
    bench = await connect("2.0.1", leftover_default_a=25)
    assert (await bench.default(6))["statusInfo"] == {"reasonCode": "DuplicateProfile"}


@pytest.mark.parametrize(("switch", "first_a"), [(False, 8), (True, 32)])
async def test_a_store_with_one_profile_per_level_loses_the_other_outlets(connect, switch, first_a):
    bench = await connect(connectors=2, one_profile_per_level=switch)
    await bench.default(8)
    await bench.set(2, "TxDefaultProfile", (0, 10), connector=2)
    assert (bench.station.limit_a(1), bench.station.limit_a(2)) == (first_a, 10)


@both_versions
@pytest.mark.parametrize("most", [0, 3])
async def test_the_highest_stack_level_is_reported_and_enforced(connect, version, most):
    bench = await connect(version, max_stack_level=most)
    name = "ChargeProfileMaxStackLevel" if bench.is_16 else "SmartChargingCtrlr.ProfileStackLevel"
    assert await bench.get(name) == [str(most)]
    bench.station.faults.hides_limits = True
    assert not any(await bench.get(name))
    assert (await bench.default(8, level=most + 1))["status"] == "Rejected"
    assert await bench.default(8, level=most) == ACCEPTED


@both_versions
async def test_a_single_phase_charger_may_assume_three_phases_for_watts(connect, version):
    bench = await connect(version, phases=["L1"], assumes_three_phases=True)
    await bench.set(1, "TxDefaultProfile", (0, 6900), schedule=WATTS)
    assert bench.station.limit_a() == 10
    await bench.set(1, "TxDefaultProfile", (0, 6900, 1), schedule=WATTS)
    assert bench.station.limit_a() == 30


@both_versions
async def test_it_may_have_no_limit_until_its_boot_is_accepted(connect, version):
    bench = await connect(version, unlimited_until_boot=True, session_survives_reboot=True)
    await bench.default(8)
    car = await bench.station.plug_in(Car())
    boot = bench.answers["BootNotification"]
    bench.answers["BootNotification"] = "InternalError"
    bench.station.reboot(5)
    await bench.sleep(30)
    assert car.current_a == 32
    bench.answers["BootNotification"] = boot
    await bench.sleep(10)
    assert car.current_a == 8


async def test_profiles_may_be_lost_in_a_reboot_and_kept_offline(connect):
    bench = await connect(reboot_forgets_profiles=True)
    await bench.default(8)
    bench.station.drop_link(5)
    assert bench.station.limit_a() == 8
    bench.station.reboot()
    assert bench.station.limit_a() == 32


@pytest.mark.parametrize(
    ("version", "switch", "step_s"),
    [
        ("1.6", {}, 150),
        ("2.0.1", {}, 150),
        ("2.0.1", {"starts_at_plug_in": True}, 150),
        ("2.0.1", {"relative_from_receipt": True}, 180),
    ],
)
async def test_a_relative_profile_counts_from_when_it_could_charge(
    connect, version, switch, step_s
):
    bench = await connect(version, **switch)
    plugged_at = bench.clock.now()
    await bench.station.plug_in(Car(tag_after_s=50))
    await bench.sleep(80)
    await bench.set(1, "TxProfile", (0, 16), (100, 6), relative=True)
    await bench.clock.sleep_until(plugged_at + step_s - 1)
    assert bench.station.limit_a() == 16
    await bench.sleep(2)
    assert bench.station.limit_a() == 6


async def test_a_limit_under_its_floor_is_accepted_and_not_acted_on(connect):
    bench, found = await connect(ignores_below_a=7), []
    for limit_a in (16, 6, 7, 0, 6):
        assert await bench.default(limit_a) == ACCEPTED
        found.append(bench.station.limit_a())
    assert (found, bench.outlet.least_a) == ([16, 16, 7, 0, 0], 7)


@both_versions
async def test_it_may_reject_every_tx_profile_and_follow_its_default(connect, version):
    bench = await connect(version, rejects_tx_profiles=True)
    await bench.station.plug_in(Car())
    assert (await bench.set(2, "TxProfile", (0, 16)))["status"] == "Rejected"
    assert (await bench.default(8), bench.station.limit_a()) == (ACCEPTED, 8)


@both_versions
async def test_the_composite_schedule_is_the_least_of_the_leading_profiles(connect, version):
    bench = await connect(version, connectors=2)
    await bench.station.plug_in(Car())
    maximum = "ChargePointMaxProfile" if bench.is_16 else "ChargingStationMaxProfile"
    await bench.set(1, "TxDefaultProfile", (0, 6.1), schedule={"duration": 400})
    await bench.set(2, "TxProfile", (0, 30), (200, 10), schedule={"duration": 300})
    await bench.set(3, maximum, (0, 20), connector=0, validTo=iso(NOON + 150))
    await bench.clock.sleep_until(NOON + 100)
    assert periods(await bench.composite()) == [(0, 20), (50, 30), (100, 10), (200, 6.1), (300, 32)]
    assert periods(await bench.composite(0, 150)) == [(0, 20), (50, 62), (100, 42)]
    assert periods(await bench.composite(2, 60, **WATTS)) == [(0, 13800), (50, 22080)]
    assert (await bench.composite(3), bench.station.errors) == ({"status": "Rejected"}, [])


@both_versions
async def test_a_composite_schedule_may_be_empty_rejected_or_unknown(connect, version):
    bench = await connect(version, empty_composite_schedule=True, watts_only=True)
    reply = await bench.composite()
    assert (periods(reply) == []) if bench.is_16 else (reply == ACCEPTED)
    assert await bench.composite(chargingRateUnit="A") == {"status": "Rejected"}
    bench.station.faults.rejects_composite_schedule = True
    assert await bench.composite() == {"status": "Rejected"}
    bench.station.faults.no_inquiries = True
    assert (await bench.composite(), bench.station.errors) == ("NotImplemented", [])


async def three_profiles(connect, version):
    bench = await connect(version, connectors=2)
    bench.station.leave_profile(20, maximum=True)
    await bench.default(8)
    await bench.set(2, "TxDefaultProfile", (0, 10), connector=2, level=1)
    return bench


@pytest.mark.parametrize(
    ("evse", "criteria", "expected"),
    [
        ({}, {"chargingLimitSource": ["CSO"]}, [(0, 7001, True), (1, 1, True), (2, 2, False)]),
        ({"evseId": 0}, {}, [(0, 7001, False)]),
        ({}, {"chargingProfilePurpose": "TxDefaultProfile", "stackLevel": 0}, [(1, 1, False)]),
        ({}, {"chargingProfileId": [2, 9]}, [(2, 2, False)]),
        ({}, {"chargingLimitSource": ["EMS"]}, []),
    ],
)
async def test_it_reports_the_profiles_that_are_asked_for(connect, evse, criteria, expected):
    bench = await three_profiles(connect, "2.0.1")
    asked = {"requestId": 4, "chargingProfile": criteria} | evse
    reply = await bench.call("GetChargingProfiles", asked)
    await bench.sleep(1)
    reports = bench.said("ReportChargingProfiles")
    assert reply == {"status": "Accepted" if expected else "NoProfiles"}
    assert [(r["evseId"], r["chargingProfile"][0]["id"], r["tbc"]) for r in reports] == expected
    for report in (each for each in reports if each["evseId"] == 1):
        assert report["chargingProfile"] == [bench.profile(1, "TxDefaultProfile", (0, 8))]


@both_versions
@pytest.mark.parametrize(
    ("id", "connector", "criteria", "left"),
    [
        (None, None, {"stackLevel": 0}, {2}),
        (None, 0, {}, {1, 2}),
        (None, None, {"chargingProfilePurpose": "TxDefaultProfile"}, {7001}),
        (None, 1, {"stackLevel": 1}, {1, 2, 7001}),
        (2, 1, {}, {1, 7001}),
    ],
)
async def test_clearing_meets_all_criteria_or_an_id(
    connect, version, id, connector, criteria, left
):
    bench = await three_profiles(connect, version)
    if connector is not None:
        criteria = criteria | {"connectorId" if bench.is_16 else "evseId": connector}
    said = criteria if bench.is_16 else {"chargingProfileCriteria": criteria}
    said = said | ({"id" if bench.is_16 else "chargingProfileId": id} if id else {})
    reply = await bench.call("ClearChargingProfile", said)
    assert reply == {"status": "Unknown" if len(left) == 3 else "Accepted"}
    assert {each.id for each in bench.station.profiles.installed} == left


@pytest.mark.parametrize(
    ("switch", "status"), [("refused_profiles", "Rejected"), ("ignores_limits", "Accepted")]
)
async def test_a_limit_may_be_refused_or_ignored(connect, switch, status):
    bench = await connect(**{switch: 1})
    assert ((await bench.default(8))["status"], bench.station.limit_a()) == (status, 32)


@pytest.mark.parametrize(("version", "status"), [("1.6", "NotSupported"), ("2.0.1", "Rejected")])
async def test_it_may_not_support_tx_profiles(connect, version, status):
    bench = await connect(version, no_tx_profile=True)
    await bench.station.plug_in(Car())
    assert (await bench.set(1, "TxProfile", (0, 8)))["status"] == status


async def test_watts_may_all_land_on_the_one_phase_that_the_car_uses(connect):
    bench = await connect(watts_on_one_phase=True)
    await bench.default(4140, schedule={"chargingRateUnit": "W"})
    assert bench.station.limit_a() == 6
    await bench.station.plug_in(Car(phases=1))
    assert bench.station.limit_a() == 18


async def test_it_may_start_nothing_at_zero(connect):
    bench = await connect(no_start_at_zero=True)
    await bench.default(0)
    await bench.station.plug_in(Car())
    assert (bench.starts(), bench.outlet.can_draw) == ([], True)
    await bench.default(6)
    await bench.sleep(1)
    assert len(bench.starts()) == 1


async def test_profiles_may_be_lost_with_the_link(connect):
    bench = await connect(forgets_profiles=True)
    await bench.default(8)
    bench.station.drop_link(10)
    assert bench.station.limit_a() == 32
