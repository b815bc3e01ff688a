"""Visit every state that can be reached, nearest first, so that a trace is a shortest one."""

from collections import deque
from functools import cache
from itertools import product
from operator import gt

from csms.site.ledger.ledger import Ledger
from tests.proof.charger import Charger, Outlet, most_a
from tests.proof.kernel import Kernel, ViolationError
from tests.proof.moves import State, moves, store
from tests.proof.worlds import Fault, World

# Other chargers leave each line full, short of room for the maximum, or with room for it.
ANY_LOAD = (*product((0, 16), repeat=3), (6, 6, 6), (22, 22, 22))


def search(world: World, kind: type[Ledger] = Ledger) -> int:
    """Returns the number of states, or raises `ViolationError` with the way to one."""
    states: list[State] = []
    numbers: dict[State, int] = {}

    def number_of(state: State) -> int:
        if (number := numbers.setdefault(state, len(states))) == len(states):
            states.append(state)
        return number

    @cache
    def successors(number: int, others) -> set[int]:
        _check(states[number])
        return {number_of(after) for _, after in moves(world, states[number], others)}

    if world.chargers == 1:
        successors = successors.__wrapped__  # each is asked for only once

    def others(site: tuple[int, ...], which: int):
        return ANY_LOAD if len(site) == 1 else (states[site[1 - which]].kernel.load,)

    def words(site: tuple[int, ...], after: tuple[int, ...]) -> str:
        which = int(site[0] == after[0])
        made = moves(world, states[site[which]], others(site, which))
        said = next(said for said, state in made if state == states[after[which]])
        return " ".join(map(str, (f"charger {which}:", *said)))

    first = tuple(number_of(_first(world, kind, which)) for which in range(world.chargers))
    came_from, queue = {first: None}, deque([first])
    try:
        while queue:
            site = queue.popleft()
            for which, number in enumerate(site):
                for each in successors(number, others(site, which)):
                    if (after := (*site[:which], each, *site[which + 1 :])) not in came_from:
                        came_from[after] = site
                        queue.append(after)
    except ViolationError as error:
        trace = [str(error)]
        while before := came_from[site]:
            trace, site = [words(before, site), *trace], before
        raise ViolationError("\n".join(trace)) from None
    return len(came_from)


def _first(world: World, kind: type[Ledger], which: int) -> State:
    outlets, has_leftover = len(world.cars), Fault.LEFTOVER in world.faults
    kernel = Kernel.new(kind, outlets, first_line=which, swept=not has_leftover)
    return store(world, State(Charger((Outlet(),) * outlets, has_leftover), kernel))


def _check(state: State) -> None:
    for number, exposure_a in enumerate(state.kernel.exposures_a):
        if any(map(gt, real_a := most_a(state.charger, number), exposure_a)):
            raise ViolationError(f"outlet {number} can draw {real_a}, and counts as {exposure_a}")
