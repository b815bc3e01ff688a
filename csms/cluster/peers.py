"""What nodes tell each other over the broker, so that they can work without the database."""

import time
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from csms.cluster.bus import Bus, Head
from csms.cluster.leases import Lease, Leases
from csms.cluster.timing import LOST_BEATS, SETTLE_S, SILENT_BEATS


@dataclass(slots=True)
class _Peer:
    silent_beats: int = 0
    epoch: int = 0  # of its link to the broker. 0 until it is heard
    sent_at: float | None = None  # its last beat, by its own clock
    let_go: int = 0  # how often this node has ended the links that came through it
    let_us_go: int = 0


class Peers:
    def __init__(self, bus: Bus, leases: Leases) -> None:
        self._bus, self._leases = bus, leases
        self._peers = defaultdict[str, _Peer](_Peer)
        self._beat_at, self._woke_at = time.monotonic(), float("-inf")
        self.access_version = 0  # the newest that another node has loaded
        bus.listeners["beat"] = self._take_beat

    def is_heard(self, node: str) -> bool:
        peer = self._peers[node]
        return self._bus.connected and peer.epoch > 0 and peer.silent_beats < SILENT_BEATS

    def is_lost(self, node: str) -> bool:
        return node != self._bus.node and self._peers[node].silent_beats >= LOST_BEATS

    def has_rejoined_since(self, node: str, epoch: int) -> bool:
        return node != self._bus.node and self._peers[node].epoch > epoch

    def path_to(self, node: str) -> tuple[int, ...] | None:
        """It changes whenever a link through that node may have been broken. None: not heard."""
        if node == self._bus.node:
            return ()
        peer = self._peers[node]
        return (self._bus.epoch, peer.epoch, peer.let_us_go) if peer.epoch else None

    def note_letting_go(self, node: str) -> None:
        self._peers[node].let_go += 1

    @property
    def has_just_woken(self) -> bool:
        """This node was frozen, and has had no time to hear what happened meanwhile."""
        now = time.monotonic()
        return now > self._beat_at + SETTLE_S or now < self._woke_at + SETTLE_S

    def beat(self, fences: Mapping[str, int], access_version: int) -> None:
        """`fences` are those of the sites that run here."""
        now = time.monotonic()
        if now > self._beat_at + SETTLE_S:
            self._woke_at = now
        self._beat_at = now
        sites = [
            (site, fence, lease.valid_until - now)
            for site, fence in fences.items()
            if (lease := self._leases.by_site.get(site)) and lease.fence == fence
        ]
        said = {"kind": "beat", "node": self._bus.node, "epoch": self._bus.epoch, "at": now}
        # By name and not to all, since other clusters may share the broker.
        heard = {node for node in self._peers if not self.is_lost(node)}
        for node in (self._leases.known_nodes | heard) - {self._bus.node}:
            peer = self._peers[node]
            peer.silent_beats += 1
            about_it = {"after": peer.sent_at, "let_go": peer.let_go}
            self._bus.send(node, said | about_it | {"sites": sites, "access": access_version})

    def _take_beat(self, head: Head, _: bytes) -> None:
        peer = self._peers[head["node"]]
        if head["epoch"] < peer.epoch:
            return  # it was held up in a connection that has since been replaced
        peer.silent_beats, peer.epoch, peer.sent_at = 0, head["epoch"], head["at"]
        peer.let_us_go = head["let_go"]
        self.access_version = max(self.access_version, head["access"])
        if head["after"] is not None:
            # It was sent after that beat of ours, however long it has been on its way.
            for site, fence, left_s in head["sites"]:
                self._leases.hear_of(site, Lease(head["node"], fence, head["after"] + left_s))
