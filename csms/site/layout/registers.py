"""Where a Modbus meter keeps its amps and watts, as data: by model, or from the site file."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from csms.site.layout.quirks import Table

SUNSPEC = "sunspec"  # such a meter says for itself where its registers are
MOST_IN_ONE_READ = 125

Address = Annotated[int, Field(ge=0, le=0xFFFF, strict=True)]


def _listed(value: object) -> object:
    return [value] if isinstance(value, int) else value


class Registers(Table):
    """One quantity, with an address for each line. Addresses count from 0, as on the wire."""

    address: Annotated[tuple[Address, ...], BeforeValidator(_listed)] = Field(
        min_length=1, max_length=3
    )
    table: Literal["holding", "input"] = "holding"
    type: Literal["float32", "int16", "uint16", "int32", "uint32"] = "float32"
    low_word_first: bool = False
    scale: float = Field(default=1, strict=True)
    exponent_address: Address | None = None

    @property
    def words(self) -> int:
        return 1 if self.type.endswith("16") else 2

    @property
    def span(self) -> range:
        """It is read in one request, so that an exponent belongs to the values beside it."""
        used = [at + word for at in self.address for word in range(self.words)]
        used += [] if self.exponent_address is None else [self.exponent_address]
        return range(min(used), max(used) + 1)

    def of_lines(self, lines: Sequence[int]) -> Self:
        return self.model_copy(update={"address": tuple(self.address[line] for line in lines)})

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if not scale:
            raise ValueError("every value would be zero. Write 0.001 for milliamps, or 1000 for kW")
        return scale

    @model_validator(mode="after")
    def _fits_one_read(self) -> Self:
        if len(self.span) > MOST_IN_ONE_READ or self.span.stop > 0x10000:
            raise ValueError(f"its addresses must lie within {MOST_IN_ONE_READ} registers")
        if any(b - a < self.words for a, b in pairwise(sorted(self.address))):
            raise ValueError(f"its addresses overlap, as each {self.type} takes {self.words}")
        return self


class RegisterMap(NamedTuple):
    current: Registers | None  # scaled to amps
    power: Registers | None  # scaled to watts, with export negative


def _row(first: int, **form: object) -> Registers:
    return Registers.model_validate({"address": (first, first + 2, first + 4)} | form)


# docs/modbus.md names two sources for each.
MODELS = {
    "abb-b23": RegisterMap(
        _row(0x5B0C, type="uint32", scale=0.01), _row(0x5B16, type="int32", scale=0.01)
    ),
    "carlo-gavazzi-em24": RegisterMap(
        _row(0x0C, table="input", type="int32", low_word_first=True, scale=0.001),
        _row(0x12, table="input", type="int32", low_word_first=True, scale=0.1),
    ),
    "eastron-sdm630": RegisterMap(_row(0x06, table="input"), _row(0x0C, table="input")),
    "inepro-pro380": RegisterMap(_row(0x500C), _row(0x5014, scale=1000)),
    "janitza": RegisterMap(_row(19012), _row(19020)),
    "schneider-iem3000": RegisterMap(_row(2999), _row(3053, scale=1000)),
    "siemens-pac2200": RegisterMap(_row(13), _row(25)),
}
