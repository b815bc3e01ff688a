import pytest

from csms.site.transactions.register import Register


@pytest.mark.parametrize(
    ("start", "samples", "energies", "stop", "total"),
    [
        pytest.param(1000, [1500, 2500], [500, 1500], 3000, 2000, id="plain"),
        pytest.param(0, [500, 900], [500, 900], 1000, 1000, id="from zero"),
        pytest.param(8e6, [500, 900], [500, 900], 8_001_000, 1000, id="samples from zero"),
        pytest.param(8e6, [500, 900], [500, 900], 1000, 1000, id="samples and stop from zero"),
        pytest.param(0, [8e6, 8_000_400], [0, 400], 8_000_600, 600, id="only the start is zero"),
        pytest.param(0, [8e6, 8_000_400], [0, 400], 1000, 1000, id="only samples are lifetime"),
        pytest.param(0, [5000, 100, 900], [5000, 5100, 5900], 6000, 11000, id="reset by a reboot"),
        pytest.param(8e6, [8_000_500, 0, 8_000_900], [500, 500, 900], 8_001_000, 1000, id="glitch"),
        pytest.param(8e6, [8_000_500, 4e9], [500, 500], 8_001_000, 1000, id="wild sample"),
        pytest.param(5000, [], [], 4999, 0, id="stop just under the start"),
        pytest.param(5000, [7000], [2000], 0, 2000, id="stop has lost its count"),
        pytest.param(5000, [7000, 6990], [2000, 2000], 6995, 1995, id="jitter"),
    ],
)
def test_energy(start, samples, energies, stop, total):
    register, seen = Register(), []
    register.begin(start)
    for sample in samples:
        register.read(sample, could_add_wh=2000, newer=True)
        seen.append(register.energy_wh)
    register.end(stop, could_add_wh=2000)
    assert (seen, register.energy_wh) == (energies, total)


def test_an_older_reading_is_not_taken_for_a_reset():
    register = Register()
    register.begin(0)
    register.read(5000, could_add_wh=9000, newer=True)
    register.read(100, could_add_wh=9000, newer=False)
    assert register.energy_wh == 5000


@pytest.mark.parametrize("unit_at_the_ends", [1, 1000])
def test_kwh_under_the_label_wh_is_found_from_the_power(unit_at_the_ends):
    register = Register()
    register.begin(512 * unit_at_the_ends)
    for step in range(3):
        register.add_power(6000, 600 * step)
        register.read(512 + step, could_add_wh=2000, newer=True)
    assert register.energy_wh == 2000
    register.end(515 * unit_at_the_ends, could_add_wh=2000)
    assert register.energy_wh == 3000


@pytest.mark.parametrize("unit_at_the_ends", [1, 1000])
def test_kwh_under_the_label_wh_may_count_from_zero(unit_at_the_ends):
    register = Register()
    register.begin(8863 * unit_at_the_ends)
    for step in range(1, 4):
        register.add_power(6000, 600 * step)
        register.read(step, could_add_wh=2000, newer=True)
    assert register.energy_wh == 3000
    register.end(8867 * unit_at_the_ends, could_add_wh=2000)
    assert register.energy_wh == pytest.approx(4000)


@pytest.mark.parametrize("unit_at_the_ends", [1, 1000])
@pytest.mark.parametrize("start_kwh", [50, 8693])
@pytest.mark.parametrize("first_kwh", [0, 0.1])
def test_a_stop_is_not_read_as_a_sample_in_kwh(unit_at_the_ends, start_kwh, first_kwh):
    register = Register()
    register.begin(start_kwh * unit_at_the_ends)
    for step in range(3):
        register.add_power(6000, 600 * step)
        register.read(first_kwh + step, could_add_wh=2000, newer=True)
    register.end((start_kwh + 3) * unit_at_the_ends, could_add_wh=2000)
    assert register.energy_wh == pytest.approx(3000)


def test_a_car_that_resumes_just_before_a_sample_is_no_sign_of_kwh():
    register = Register()
    register.begin(8000)
    for at, register_wh, power_w in [(600, 8514, 0), (1200, 8514, 0), (1800, 8515, 6210)]:
        register.add_power(power_w, at)
        register.read(register_wh, could_add_wh=2000, newer=True)
    assert (register.energy_wh, register.disagrees) == (515, False)


def test_with_no_start_a_lifetime_total_is_not_billed_to_samples_from_zero():
    register = Register()
    for wh in (30, 90):
        register.read(wh, could_add_wh=600, newer=True)
    register.read(4735, could_add_wh=600, newer=True)
    register.end(4735, could_add_wh=0)
    assert register.energy_wh == 60


@pytest.mark.parametrize("unit_wh", [1, 1000])
@pytest.mark.parametrize("late_start_wh", [None, 1014, 120_000])
@pytest.mark.parametrize("stop_wh", [125_000, 252_000])
def test_a_lifetime_total_is_not_billed_after_a_start_that_does_not_fit(
    unit_wh, late_start_wh, stop_wh
):
    register = Register()
    for step in range(5):
        register.add_power(6000, 600 * step)
        register.read((133 + 1000 * step) / unit_wh, could_add_wh=2000, newer=True)
        if late_start_wh:
            register.begin(late_start_wh / unit_wh)
    register.end(stop_wh / unit_wh, could_add_wh=2000)
    assert register.energy_wh == pytest.approx(4000)
