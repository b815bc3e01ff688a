"""Why a car has the limit that it has, in words for its driver and the operator."""

from enum import Enum


class Reason(Enum):
    FULL_RATE = "Charging at the charger's full rate."
    CAR_LIMIT = "Charging as fast as the car accepts."
    PHASES = "Kept to the current at which the car was seen to leave some phases unused."
    FIRST_CHARGE = "A short first charge, to wake the car and see what it accepts."
    BOOST = "Put first by the operator."
    TEST = "The operator is testing this charger."
    HEAD_START = "Getting the head start that every car is given."
    URGENT = "Has no time to spare, and gets all that the supply allows."
    SCHEDULED = "Sharing the supply by who has the least time to spare."
    BY_HABIT = "Sharing the supply by who is likely to run short, going by earlier sessions here."
    BY_DEPARTURE = "Sharing the supply by who leaves first."
    BY_ENERGY = "Sharing the supply by how much each car still needs."
    ALIKE = "Sharing the supply equally."
    EQUAL_SHARE = "No departure is stated, so it shares equally with other such cars."
    LEVEL = "Has time to spare, and shares the supply with cars that state no departure."
    SPARE = "Has the energy that was asked for, and shares what is left over."
    WAITING = "Waiting for its turn, which comes sooner the more urgent it is."
    TAKING_TURNS = "Waiting its turn: the supply is too small for all cars at once."
    SATISFIED = "Has the energy that was asked for, and other cars need the supply."
    CHEAPER_LATER = "Waiting for cheaper power, for which it has the time."
    SURPLUS = "Has time to spare, so it takes only solar surplus for now."
    PEAK = "Held back to keep the circuit under its billed peak."
    NO_ROOM = "Waiting: the circuit has no room for it at present."
    IDLE = "The car is not taking any power. It may be full, or on its own timer."
    OPENING = "Offered the minimum, so that the charger can start a session."
    REFUSED = "No accepted tag has been shown."
    BACK_END = "The billing back end allows no more at present."
    UNREACHABLE = "The charger is not answering, and keeps its last limit."
    REFUSING = "The charger refuses new limits, so what it could draw is set aside."
    UNSTORED = "The server cannot store a higher limit at present, so it keeps its last one."
    CLEARING = "Limits that Leeway did not set are being cleared from the charger."
    FAULTED = "The charger reports a fault, and gives no current."
    OUT_OF_SERVICE = "The charger says that it is out of service."
    UNPLUGGED = "The charger says that this charge is over, or that the car is not connected."
    SAME_LIMIT = "This charger takes one limit for all its outlets, so it has the other car's."
    DISOBEYING = "The charger gives more than its limit, so other cars have been slowed."
    BARRED = "Paused for a while: the charger gave more than the circuit can carry."
    DOUBTED = "The charger exceeds a limit on another connector, so this one is being checked."
    UNCONTROLLED = "The charger takes no limits, so its full rate is set aside."


# To a limit that the policy did not choose.
HOLDING_ON = (
    Reason.UNREACHABLE,
    Reason.REFUSING,
    Reason.UNSTORED,
    Reason.CLEARING,
    Reason.DISOBEYING,
    Reason.DOUBTED,
)
SAVING = (Reason.CHEAPER_LATER, Reason.SURPLUS, Reason.PEAK)
