"""All that can happen next to one charger, its ledger, and the calls between them.

A link that drops needs no move of its own. Its calls are lost or late, and news never has to come.
"""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from csms.site.ledger.ledger import Fate, Permit
from tests.proof import charger as model
from tests.proof.charger import Charger, Profile
from tests.proof.kernel import Kernel, Load
from tests.proof.worlds import Fault, World

NONE = frozenset()


class Call(NamedTuple):
    permit: Permit
    is_stale: bool = False  # it names a transaction that is over

    def __str__(self) -> str:
        outlets, is_tx, limit = self.permit[:3]
        if limit is None:
            return f"a {'sweep' if self.permit.sweeps else 'clearing'} that names {outlets}"
        step = f", then {limit.step_a} A," if limit.step_at < inf else ""
        return f"a {'TxProfile' if is_tx else 'default'} of {limit.amps} A{step} for {outlets}"


class State(NamedTuple):
    charger: Charger
    kernel: Kernel
    known: frozenset[int] = NONE  # outlets whose slot is for the transaction that runs there
    confirmed: frozenset[int] = NONE  # those whose TxProfile the server saw accepted, and trusts
    disk: Kernel | None = None
    known_on_disk: frozenset[int] = NONE
    waiting: frozenset[Call] = NONE  # permitted, and not yet carried out
    accepted: Call | None = None  # carried out, with the answer on its way
    late: Call | None = None  # given up on, though it may yet arrive


Moves = Iterator[tuple[tuple, State]]  # each with a few words for the trace


def moves(world: World, state: State, others: tuple[Load, ...]) -> Moves:
    yield from _cars(world, state)
    yield from _permits(world, state, others)
    yield from _deliveries(world, state)
    for words, after in (*_answers(world, state), *_evidence(world, state)):
        yield words, after if Fault.STALE_DISK in world.faults else store(world, after)
    if Fault.CRASH in world.faults:
        yield ("the ledger is stored",), store(world, state)
        yield from _crashes(world, state)


def store(world: World, state: State) -> State:
    if Fault.CRASH not in world.faults:
        return state
    return state._replace(disk=state.kernel.stored(), known_on_disk=state.known)


def _cars(world: World, state: State) -> Moves:
    charger = state.charger
    for number, (_, car) in enumerate(charger.outlets):
        if car is None:
            for up_to_a in world.cars[number]:
                after = state._replace(charger=model.arrive(charger, number, up_to_a))
                yield ("a car comes to", number, "with one phase up to", up_to_a), after
            continue
        if not charger.has_followed(car):
            yield (
                ("the car follows on", number),
                state._replace(charger=model.follow(charger, number)),
            )
        yield ("the car leaves", number), _without_car(state, number)
    if Fault.STEP in world.faults and not charger.is_later:
        yield ("second periods begin",), state._replace(charger=charger._replace(is_later=True))


def _without_car(state: State, number: int) -> State:
    def aged(call: Call | None) -> Call | None:
        is_for_it = call and call.permit.limit and call.permit[:2] == ((number,), True)
        return Call(call.permit, True) if is_for_it else call

    late = aged(state.late)
    return State(
        model.leave(state.charger, number),
        state.kernel,
        state.known - {number},
        state.confirmed - {number},
        state.disk,
        state.known_on_disk - {number},
        frozenset(map(aged, state.waiting)),
        aged(state.accepted),
        None if late and late.is_stale else late,
    )


def _permits(world: World, state: State, others: tuple[Load, ...]) -> Moves:
    """The driver asks for anything at any time."""
    if len(state.waiting) + bool(state.accepted) >= world.calls:
        return
    idle = tuple(number for number, each in enumerate(state.charger.outlets) if not each.car)
    for permit, kernel in state.kernel.permits(world.wishes, idle, others):
        is_stale = bool(permit.limit and permit.is_tx) and permit.outlets[0] not in state.known
        waiting = state.waiting | {Call(permit, is_stale)}
        after = state._replace(kernel=kernel, waiting=waiting, late=None)
        yield (
            ("the ledger permits", Call(permit)),
            store(world, after) if permit.is_raise else after,
        )


def _deliveries(world: World, state: State) -> Moves:
    """A charger takes one call at a time, and none after a later one."""
    if state.late:
        for charger in _outcomes(state.charger, state.late):
            yield ("late, it obeys", state.late), state._replace(charger=charger, late=None)
    for call in () if state.accepted else state.waiting:
        rest = state.waiting - {call}
        for charger in _outcomes(state.charger, call):
            after = state._replace(charger=charger, waiting=rest, accepted=call, late=None)
            yield ("the charger obeys", call), after


def _outcomes(charger: Charger, call: Call) -> list[Charger]:
    numbers, is_tx, limit = call.permit[:3]
    if limit is None:
        return model.clear(charger, numbers, call.permit.sweeps)
    profile = Profile(limit.amps, limit.least_a)
    if is_tx:
        return [] if call.is_stale else [model.set_tx(charger, numbers[0], profile)]
    return [model.set_default(charger, numbers, profile, waits) for waits in (False, True)]


def _answers(world: World, state: State) -> Moves:
    can_lose = Fault.LOSS in world.faults
    if call := state.accepted:
        heard = state._replace(accepted=None)
        yield ("accepted:", call), _record(heard, call, Fate.DONE)
        if can_lose:
            yield ("the answer is lost:", call), _record(heard, call, Fate.UNKNOWN)
    for call in state.waiting:
        rest = state._replace(waiting=state.waiting - {call})
        yield ("not done:", call), (undone := _record(rest, call, Fate.NOT_DONE))
        if Fault.LOST_DEFAULT in world.faults and not call.permit.is_tx:
            kernel = undone.kernel
            for number in call.permit.outlets:
                kernel = kernel.after("lose_default", number)
            yield ("refused:", call), undone._replace(kernel=kernel)
        if can_lose and not state.accepted:
            rest = rest._replace(late=None if call.is_stale else call)
            yield ("no answer:", call), _record(rest, call, Fate.UNKNOWN)


def _record(state: State, call: Call, fate: Fate) -> State:
    permit, confirmed = call.permit, state.confirmed
    kernel = state.kernel.after("record", permit, fate)
    if permit.limit is None and fate is not Fate.NOT_DONE:
        confirmed = NONE
    elif permit.is_tx and fate is Fate.DONE and not call.is_stale:
        confirmed |= {n for n in permit.outlets if kernel.ledger.outlets[n].tx.held}
    return state._replace(kernel=kernel, confirmed=confirmed)


def _evidence(world: World, state: State) -> Moves:
    for number, (_, car) in enumerate(state.charger.outlets):
        for told in _truths(state, number):
            if (kernel := state.kernel.after(*told)) is not state.kernel:
                yield told, state._replace(kernel=kernel)
        if car and (number not in state.known or Fault.NEW_ID in world.faults):
            told = ("change_transaction", number)
            known, confirmed = state.known | {number}, state.confirmed - {number}
            kernel = state.kernel.after(*told)
            yield told, state._replace(kernel=kernel, known=known, confirmed=confirmed)


def _truths(state: State, number: int) -> Iterator[tuple]:
    """What the ledger's caller could tell it now, as a method and its arguments."""
    charger, outlet = state.charger, state.kernel.ledger.outlets[number]
    car, default = charger.outlets[number].car, outlet.default.held
    has_followed, is_confirmed = not car or charger.has_followed(car), number in state.confirmed
    if has_followed or not car.has_tx:
        yield "note_followed", number
    if not car or is_confirmed or (default and car.drawn_a <= default.least_a):
        yield "note_off_old_default", number
    if number not in state.known:
        yield "note_stop", number
    if is_confirmed and car.has_tx and 0 < charger.allowed_a(car.profile) <= car.one_phase_up_to_a:
        yield "note_phases", number, 0b001, charger.allowed_a(car.profile)
    for is_tx, slot in ((False, outlet.default), (True, outlet.tx)) if charger.is_later else ():
        if slot.held and slot.held.step_at < inf:
            yield "begin_step", number, is_tx
        if has_followed:
            yield "note_step_taken", number, is_tx


def _crashes(world: World, state: State) -> Moves:
    """A call that was permitted may have been sent, or not."""
    disk, known = state.disk, state.known_on_disk
    for late in (state.late, *(each for each in state.waiting if not each.is_stale)):
        yield (
            ("the server restarts",),
            State(state.charger, disk, known, NONE, disk, known, late=late),
        )
