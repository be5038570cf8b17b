"""The monthly emission results that a report holds, and their tables."""

from config.calendar import ALWAYS, Span
from config.plant import Plant
from reporting.emissions.results import MASSES, for_report
from reporting.queries import Row
from reporting.report.document import Column, Table
from store import log
from store.refresh import View

_MONTH, _VERDICT, _UNIT = Column("Month"), Column("Verdict"), Column("Unit")
_FIGURES = [Column("Value", "number"), Column("Limit", "number"), _UNIT]


def results(plant: Plant, view: View, period: Span) -> list[Row] | None:
    """None for a plant that had put no material usage in its record by the period's end."""
    kept = log.standing(view.facts.db, "ledger_usage", None, Span(ALWAYS.start, period.end))
    return for_report(plant, view, period) if kept else None


def _verdict(row: Row) -> str:
    return "EXCEEDS" if row["verdict"] == "exceeds" else str(row["verdict"]).capitalize()


def tables(months: list[Row]) -> list[Table]:
    masses = ("HAP applied, kg", "Uncontrolled, kg", "HAP emitted, kg", "Worst case, kg")
    return [
        Table(
            "Each month's result",
            "Emissions",
            [_MONTH, _VERDICT, Column("Option"), _FIGURES[0], Column("Must be"), *_FIGURES[1:]]
            + [Column(each, "note") for each in ("Lacking", "Notes", "Calculation")],
            [
                [
                    *(row["month"], _verdict(row), row["option"] and f"{row['option']} ({row['paragraph']})"),
                    *(row[key] for key in ("value", "test", "limit", "unit")),
                    *("; ".join(row["lacking"]), "; ".join(row["notes"]), "\n".join(row["calculation"])),
                ]
                for row in months
            ],
        ),
        Table(
            "Organic HAP",
            "HAP",
            [_MONTH, *(Column(each, "number") for each in masses)],
            [[row["month"], *(row[key] for key in MASSES)] for row in months],
            about="The worst case is what was emitted if control was lost whenever monitoring data was missing.",
        ),
        Table(
            "Each month's 12-month rate",
            "12-month rates",
            [_MONTH, _VERDICT, Column("Rate"), *_FIGURES],
            [
                [row["month"], _verdict(rate), *(rate[key] for key in ("title", "value", "limit", "unit"))]
                for row in months
                for rate in row["rates"]
            ],
        ),
        Table(
            "Thresholds of use",
            "Thresholds",
            [
                _MONTH,
                Column("Threshold"),
                Column("Used, kg", "number"),
                Column("Limit, kg", "number"),
                _VERDICT,
            ],
            [
                [
                    row["month"],
                    f"{each['title']} ({each['paragraph']})",
                    each["kg"],
                    each["limit"],
                    each["status"].capitalize(),
                ]
                for row in months
                for each in row["thresholds"]
            ],
        ),
    ]
