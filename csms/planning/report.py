"""Tables for the terminal, and the same with figures as one self-contained HTML page."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, isfinite, log10

import jinja2

import scheduler
from csms.planning import compare
from csms.planning.compare import Day, Outcome
from csms.planning.ladder import Point
from csms.planning.sizing import Sizing
from csms.planning.spending import Bill
from csms.planning.wording import Lead

Series = dict[str, list[tuple[float, float]]]

WAYS = {
    "no_control": "No control",
    "equal_sharing": "Equal sharing",
    "leeway": "Leeway, all truthful",
    "leeway_stated": "Leeway, as typed",
    "leeway_stated_head_start": "Leeway, as typed, head start",
    "perfect_foresight": "Perfect foresight",
}
MEASURES = {
    "fully_served": "Drivers fully served",
    "under_half": "Drivers left with under half",
    "energy_delivered": "Energy delivered",
}


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Figure:
    title: str
    x_label: str
    y_label: str
    series: Series
    bars: bool = False

    def ticks(self, axis: int) -> list[float]:
        """Round values from 0 to just past the largest."""
        top = max((point[axis] for line in self.series.values() for point in line), default=0) or 1
        power = 10 ** floor(log10(top / 5))
        step = next(each * power for each in (1, 2, 5, 10) if each * power * 5 >= top - 1e-9)
        return [n * step for n in range(6) if (n - 1) * step < top - 1e-9]


def page(
    title: str,
    notes: list[str],
    tables: list[Table],
    figures: list[Figure],
    *,
    warnings: list[str],
    lead: Lead | None = None,
) -> str:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("csms.planning"), autoescape=True)
    template = templates.get_template("report.html")
    return template.render(
        title=title, notes=notes, tables=tables, figures=figures, warnings=warnings, lead=lead
    )


def _percent(share: float) -> str:
    """Only all is 100 %."""
    return f"{100 * (share if share == 1 else min(share, 0.999)):.1f} %"


def comparison_table(days: list[Day], outcomes: dict[str, Outcome]) -> Table:
    def extra(epsilon: float) -> str:
        return f"{epsilon:.3f}" if isfinite(epsilon) else "none"

    results = outcomes.values()
    return Table(
        f"{len(days)} days, {sum(len(day.stays) for day in days)} sessions",
        ["", *(compare.LABELS[name] for name in outcomes)],
        [
            [
                "Days served with no extra power",
                *(_percent(each.success_rate()) for each in results),
            ],
            [
                "Days served with 2 % extra",
                *(_percent(each.success_rate(0.02)) for each in results),
            ],
            ["Extra power that serves every day", *(extra(each.power.epsilon) for each in results)],
            [
                "Extra power and rate that does",
                *(extra(each.power_and_rate.epsilon) for each in results),
            ],
        ],
    )


def comparison_figures(days: list[Day], outcomes: dict[str, Outcome]) -> list[Figure]:
    named = {compare.LABELS[name]: outcome for name, outcome in outcomes.items()}
    served = "Days served, %"

    def in_percent(lines: Series) -> Series:
        return {name: [(x, 100 * share) for x, share in line] for name, line in lines.items()}

    def against(measure: list[float], edges: list[float]) -> Series:
        return in_percent(
            {
                n: compare.success_against(measure, o.power.served.tolist(), edges)
                for n, o in named.items()
            }
        )

    def oscillation(name: str) -> Figure:
        rates = scheduler.simulate(scheduler.oscillation_example(), compare.POLICIES[name], 1).rates
        lines = {
            f"Car {car + 1}": [
                (step + end, rate) for step, rate in enumerate(column) for end in (0.0, 1.0)
            ]
            for car, column in enumerate(rates.T.tolist())
        }
        return Figure(f"The paper's two cars under {compare.LABELS[name]}", "Step", "Rate", lines)

    ratios = [day.instance.sojourn_ratio for day in days]
    laxities = [max(day.instance.normalised_laxity, 0) for day in days]
    at_once = in_percent({name: [(0, each.success_rate())] for name, each in named.items()})
    power = in_percent({name: each.power.curve for name, each in named.items()})
    both = in_percent({name: each.power_and_rate.curve for name, each in named.items()})
    return [
        Figure("Success with nothing extra", "", served, at_once, bars=True),
        Figure("Success with extra power", "Epsilon", served, power),
        Figure("Success with extra power and rate", "Epsilon", served, both),
        Figure(
            "Success against sojourn ratio",
            "Longest stay over shortest",
            served,
            against(ratios, [4, 8, 16, 32]),
        ),
        Figure(
            "Success against normalised laxity",
            "The least share of its stay that a car can spare",
            served,
            against(laxities, [0.05, 0.1, 0.2, 0.3, 0.5]),
        ),
        oscillation("llf"),
        oscillation("sllf"),
    ]


def trial_table(
    title: str, points: dict[str, Point], pauses: float, changes: float, bills: Sequence[Bill] = ()
) -> Table:
    rows = [
        [label, *(_percent(getattr(points[way], measure)) for way in ("leeway", "equal_sharing"))]
        for measure, label in MEASURES.items()
    ]
    if bills:
        rows += [["Cost", *(f"{each.cost:,.2f}" for each in bills)]]
        rows += [["Cost of a kWh", *(f"{each.cost_per_kwh:.4f}" for each in bills)]]
        rows += [["Highest quarter hour", *(f"{each.peak_kw:.1f} kW" for each in bills)]]
    rows += [["Pauses a session", f"{pauses:.2f}", ""]]
    rows += [["Changes of limit a session", f"{changes:.1f}", ""]]
    return Table(title, ["", "Leeway", "Ideal equal sharing"], rows)


def sizing_tables(sizing: Sizing) -> list[Table]:
    least = [[WAYS[name], f"{kw:.1f} kW"] for name, kw in sizing.supply_kw.items()]
    rows = [
        [
            f"{points[0].supply_kw:.1f} kW",
            *(f"{_percent(p.fully_served)} / {_percent(p.under_half)}" for p in points),
        ]
        for points in zip(*sizing.curves.values(), strict=True)
    ]
    return [
        Table("For comparison, the supply that serves every single driver", ["", "Supply"], least),
        Table(
            "Drivers fully served / left with under half",
            ["Supply", *map(WAYS.__getitem__, sizing.curves)],
            rows,
        ),
    ]


def sizing_figures(sizing: Sizing) -> list[Figure]:
    least: Series = {WAYS[name]: [(0, kw)] for name, kw in sizing.supply_kw.items()}
    figures = [Figure("The supply that serves every driver", "", "kW", least, bars=True)]
    for measure, title in MEASURES.items():
        lines = {
            WAYS[name]: [(point.supply_kw, 100 * getattr(point, measure)) for point in curve]
            for name, curve in sizing.curves.items()
        }
        figures.append(Figure(title, "Supply, kW", "%", lines))
    return figures
