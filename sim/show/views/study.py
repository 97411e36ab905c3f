"""A study in short. The report has the whole of it."""

from lotsim.results.records import Tables
from lotsim.results.study import Study
from lotsim.show.views import audit, backtest, compare, result, sweep, trace, validate, variance
from lotsim.show.views.blocks import Block, Text, notes
from lotsim.show.views.description import MOST_ITEMS_SHOWN
from lotsim.show.views.figures import ledger_table, risk_table
from lotsim.show.views.inputs import input_blocks
from lotsim.show.views.result import part_blocks


def view(study: Study) -> list[Block]:
    """The short form, for a terminal."""
    best = study.best
    return [
        Text(f"{best.model}: recommendation", "heading"),
        *map(Text, study.recommendation),
        *part_blocks(best, MOST_ITEMS_SHOWN),
        ledger_table(best),
        *input_blocks(best.input_uncertainty, best.sense, best.per_time),
        risk_table(best),
        *([backtest.figures_table(study.backtest)] if study.backtest else []),
        *validation_blocks(study),
        *(audit.view(study.audit, summary=True) if study.audit else ()),
        *notes(best.notes),
    ]


def validation_blocks(study: Study) -> list[Block]:
    if study.validation is None:
        return [Text("This model has no exact value, so the ledger rests on simulation alone.")]
    if study.validation.passed:
        return [Text("Simulation agrees with the exact value on every line of the ledger.")]
    return notes(study.validation.disagreements)


def tables(study: Study) -> Tables:
    analyses: dict[str, Tables] = {
        "comparison": compare.tables(study.comparison) if study.comparison else {},
        "validation": validate.tables(study.validation) if study.validation else {},
        "audit": audit.tables(study.audit) if study.audit else {},
        "variance": variance.tables(study.variance) if study.variance else {},
        "sensitivity": sweep.tables(study.sensitivity) if study.sensitivity else {},
        "neighbours": sweep.tables(study.neighbours) if study.neighbours else {},
        "example": trace.tables(study.example) if study.example else {},
        "backtest": backtest.tables(study.backtest) if study.backtest else {},
    }
    main = {name: next(iter(own.values())) for name, own in analyses.items() if own}
    return result.tables(study.best) | main
