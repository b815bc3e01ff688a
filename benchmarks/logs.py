import csv
import os
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

ACN = [
    f"{site}-2019-{season}.csv" for site in ("caltech", "jpl") for season in ("summer", "autumn")
]
NORWAY = "norway-residential.csv"
LAST = 400  # sessions


def compare_and_size():
    """csms compare and csms size on the public logs in $LOGS, and on longer ones."""
    folder = Path(os.environ.get("LOGS", "."))
    if missing := [name for name in [*ACN, NORWAY] if not (folder / name).exists()]:
        print(f"skipped: set LOGS to a folder that has {', '.join(missing)}")
        return
    _run("compare, Caltech only", "compare", *(folder / n for n in ACN[:2]), "--max-kw", "6.656")
    _run("compare, all four", "compare", *(folder / n for n in ACN), "--max-kw", "6.656")
    _run("size, ASK", "size", folder / NORWAY, "--site", "ASK")
    with TemporaryDirectory() as scratch:
        for times in (1, 10):
            log = _repeated(folder / NORWAY, Path(scratch), times)
            _run(f"size, {times} x {LAST} of ASK", "size", log)


def _repeated(log, folder, times):
    """The site grew, so a part of its log and the whole would differ in more than their length."""
    with log.open(newline="") as file:
        stays = [row for row in csv.DictReader(file, delimiter=";") if row["location"] == "ASK"]
    stays = [stay for stay in stays if "NA" not in (stay["plugin_time"], stay["plugout_time"])]
    stays.sort(key=lambda stay: stay["plugin_time"])
    with (longer := folder / "repeated.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["arrival", "departure", "energy_kwh"])
        for copy in range(times):
            for stay in stays[-LAST:]:
                ends = (stay["plugin_time"], stay["plugout_time"])
                shifted = (datetime.fromisoformat(at) - timedelta(weeks=26 * copy) for at in ends)
                writer.writerow([*shifted, stay["energy_session"].replace(",", ".")])
    return longer


def _run(name, *arguments):
    command = [sys.executable, "-m", "csms", *map(str, arguments), "--json"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as popen:
        _, status, usage = os.wait4(popen.pid, 0)
    assert status == 0, command
    cpu_s = usage.ru_utime + usage.ru_stime
    print(f"{name:24} {cpu_s:5.0f} s of CPU, {usage.ru_maxrss / 1000:.0f} MB", flush=True)
