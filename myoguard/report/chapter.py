"""The report's chapter on one study and data set."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from myoguard.core.text import counted
from myoguard.report import accuracy, curves, detection, matrices, outcomes, tables, traces, wearer
from myoguard.report.answer import answer
from myoguard.report.blocks import Block, Section
from myoguard.report.results import Results
from myoguard.report.style import Looks
from myoguard.storage.studies.caveats import caveats

# Each section's title, and the functions that make its blocks. A function yields nothing when the
# study lacks what it needs.
_OUTLINE: dict[str, list[Callable[[Results, Looks], Iterator[Block]]]] = {
    "Scores": [
        accuracy.overview,
        accuracy.by_sweep,
        accuracy.by_session,
        accuracy.by_contaminant,
        accuracy.by_case,
        accuracy.by_snr,
        curves.over_time,
        accuracy.by_group,
        tables.metrics,
    ],
    "What a wearer feels": [wearer.felt],
    "Faults and their detection": [traces.example_traces, detection.rates],
    "Decisions": [
        outcomes.outcomes,
        matrices.confusions,
        matrices.class_models,
        curves.against_coverage,
        tables.timings,
    ],
    "Statistics": [tables.ranks, tables.tests],
    "Reproducing it": [tables.provenance],
}


@dataclass(frozen=True, eq=False)
class Chapter:
    """What the page's template shows of one study on one data set."""

    study: str
    dataset: str
    description: str
    extent: str
    """The numbers of subjects, methods, scenarios and folds."""
    warnings: list[str]
    answers: dict[str, list[str]]
    """The paragraphs under each question."""
    sections: list[Section]
    scores: pd.DataFrame


def _simulated_label(results: Results) -> str:
    """The label for simulated data; empty if every subject is real."""
    simulated, total = sum(each["simulated"] for each in results.subjects), len(results.subjects)
    if not simulated:
        return ""
    return (
        "Simulated data"
        if simulated == total
        else f"Simulated data in {simulated} of {total} subjects"
    )


def chapter(results: Results, report_looks: Looks) -> Chapter:
    """Make every block that the study has data for, in the order of `_OUTLINE`."""
    looks = {name: report_looks[name] for name in results.methods}
    comparison, origin = results.comparison, _simulated_label(results)
    notes = {
        "Statistics": [
            f"{results.headline.title} {comparison.condition}. The subject is the unit; folds "
            "are averaged first.",
            *comparison.remarks,
        ],
        "Reproducing it": list(results.record.head["remarks"]),
    }
    sections = []
    for title, makers in _OUTLINE.items():
        blocks = [block for make in makers for block in make(results, looks)]
        if blocks:
            sections.append(Section(title, blocks, notes.get(title, [])))
        for block in blocks:
            # On the figure itself, so that the label survives an export.
            if origin and block.figure:
                block.figure.supxlabel(origin, x=0.995, ha="right", size=7, style="italic")
    warnings = [f"{origin}: these results do not describe real recordings."] if origin else []
    if results.settings["score"]["with_clean"] and not results.faulty.empty:
        warnings.append("Each score under faults also counts the clean copies of its test windows.")
    warnings += caveats(results.files, results.record)
    scenarios = max(len(each["scenarios"]) for each in results.subjects) - 1
    counts = {
        "subject": len(results.subjects),
        "method": len(results.methods),
        "fault scenario": scenarios,
        "fold": results.folds,
    }
    return Chapter(
        results.record.name,
        results.record.dataset,
        results.settings["description"],
        " · ".join(counted(count, noun) for noun, count in counts.items()),
        warnings,
        answer(results),
        sections,
        results.scores,
    )
