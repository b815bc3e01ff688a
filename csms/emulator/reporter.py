"""Turns what happens at an outlet into transaction messages: late, twice, stale or not at all."""

from collections.abc import Callable
from dataclasses import replace

from csms.emulator.cabinet import Cabinet
from csms.emulator.messages import Kind, Sample, Transaction, TransactionReport

PHANTOM_ID = 1_900_000_000


class Reporter:
    def __init__(self, cabinet: Cabinet, connector: int, gauge: Callable[[], Sample]) -> None:
        self._cabinet, self._tell = cabinet, cabinet.uplink.tell
        self._phantom = Transaction(connector, None, 0, 0, gauge, state="Idle")
        self._idle = Transaction(connector, None, 0, 0, gauge, state="Idle")
        self._last_reading: TransactionReport | None = None
        self._saved: list[TransactionReport] = []  # what a power cut may fall back to

    def start(self, transaction: Transaction) -> None:
        if self._cabinet.faults.omits_start:
            transaction.id = transaction.id or PHANTOM_ID - len(self._cabinet.transactions)
        else:
            self.event("start", transaction)

    def event(self, kind: Kind, transaction: Transaction) -> None:
        self._tell(self._write(kind, transaction))

    def reading(self, transaction: Transaction) -> None:
        faults = self._cabinet.faults
        if faults.no_readings:
            return
        report, last = self._write("sample", transaction), self._last_reading
        self._last_reading = report
        if faults.stale_stop_s:
            self._saved.append(report)
        if faults.buffered_readings_s:
            self._cabinet.clock.call_later(faults.buffered_readings_s, lambda: self._tell(report))
        else:
            self._tell(report)
        if faults.repeats_readings and last and last.transaction is transaction:
            self._tell(replace(last))

    def triggered_reading(self, transaction: Transaction | None) -> None:
        self.event("trigger", transaction or self._idle)

    def phantom_reading(self) -> None:
        id = PHANTOM_ID + self._phantom.connector
        self._phantom.id = id if self._cabinet.charger.version == "1.6" else str(id)
        self.event("clock", self._phantom)

    def stop(self, transaction: Transaction, reason: str) -> None:
        faults, saved, self._saved = self._cabinet.faults, self._saved, []
        if faults.omits_stop:
            return
        report = self._write("stop", transaction)
        report.reason = reason
        if faults.stale_stop_s and reason == "PowerLoss":
            saved_by = report.at - faults.stale_stop_s
            report.at = transaction.started_at
            report.sample = report.sample._replace(register_wh=transaction.start_wh)
            for old in saved:
                if old.transaction is transaction and old.at <= saved_by:
                    report.at, report.sample, report.inlet = old.at, old.sample, old.inlet
        self._tell(report)

    def _write(self, kind: Kind, transaction: Transaction) -> TransactionReport:
        cabinet = self._cabinet
        transaction.events += 1
        return TransactionReport(
            kind,
            transaction,
            transaction.events - 1,
            cabinet.local_time(),
            transaction.state,
            transaction.gauge(),
            not cabinet.uplink.online,
            transaction.token,
            inlet=cabinet.inlet() if cabinet.faults.inlet_samples else None,
        )
