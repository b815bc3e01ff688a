from datetime import date, time
from typing import NamedTuple
from zoneinfo import ZoneInfo

from csms.site.layout.days import local_day, moments


class Month(NamedTuple):
    year: int
    number: int

    @classmethod
    def at(cls, at: float, zone: ZoneInfo) -> "Month":
        day = local_day(at, zone)
        return cls(day.year, day.month)

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    @property
    def first_day(self) -> date:
        return date(self.year, self.number, 1)

    def plus(self, months: int) -> "Month":
        years, index = divmod(self.number - 1 + months, 12)
        return Month(self.year + years, index + 1)

    def start(self, zone: ZoneInfo) -> float:
        return moments(self.first_day, time(), zone)[0]
