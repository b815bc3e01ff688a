"""Charging logs in the layout of ACN-Data's tables."""

import csv
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path


class LogError(Exception):
    pass


@dataclass(frozen=True, slots=True)
class Stay:
    arrival: float
    departure: float
    energy_kwh: float
    day: date  # of the arrival, where the site is
    stated_departure: float | None = None
    stated_kwh: float | None = None


def read_log(path: Path) -> list[Stay]:
    stays = []
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                arrival, stated = (
                    datetime.fromisoformat(row["arrival"]),
                    row.get("claimed") == "True",
                )
                stays.append(
                    Stay(
                        arrival.timestamp(),
                        datetime.fromisoformat(row["departure"]).timestamp(),
                        float(row["delivered_energy (kWh)"]),
                        arrival.date(),
                        datetime.fromisoformat(row["estimated_departure"]).timestamp()
                        if stated
                        else None,
                        float(row["requested_energy (kWh)"]) if stated else None,
                    )
                )
    except (OSError, KeyError, ValueError) as error:
        raise LogError(f"{path}, line {len(stays) + 2}: {error}") from None
    return stays
