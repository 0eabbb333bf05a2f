"""The terminal output of a study run: remarks, a progress bar, the summary and the count."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta

import pandas as pd
import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from myoguard.cli.reading import print_warnings, printable
from myoguard.core.errors import InputError
from myoguard.core.text import counted
from myoguard.flows.command import execute
from myoguard.flows.estimate import checked_estimate, estimate
from myoguard.flows.execution import Counts, Watcher
from myoguard.flows.planning import Run
from myoguard.flows.services import Services
from myoguard.report.display import as_text
from myoguard.report.summary import detection_table, summary_table, wearer_table
from myoguard.storage.artifacts.schema import DERIVED
from myoguard.storage.studies.caveats import gesture_caveats

_ESTIMATED_FROM = 0.02
_LINE_EVERY_S = 60.0
_WORTH_BOTH = 0.05


def tell(text: str) -> None:
    for line in text.splitlines():
        print(printable(line), file=sys.stderr)


@contextmanager
def _progress(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal; elsewhere, such as in a cluster's log, a line each minute."""
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[left]}"),
    )
    bar = Progress(*columns, console=console, transient=True, refresh_per_second=2)
    with bar if console.is_terminal else nullcontext():
        task = bar.add_task(printable(title), total=None, left="starting Prefect and Dask")
        began = told = 0.0

        def update(share: float) -> None:
            nonlocal began, told
            now = time.monotonic()
            began, told, left = began or now, told or now, ""
            if share > _ESTIMATED_FROM:
                left = f"about {timedelta(seconds=round((now - began) * (1 - share) / share))} left"
            bar.update(task, total=1, completed=share, left=left)
            if not console.is_terminal and now - told > _LINE_EVERY_S:
                tell(f"{title}: {share:.0%} done{left and ', '}{left}")
                told = now

        yield update


def _print_table(table: pd.DataFrame) -> None:
    shown = (100 * table).rename(index=printable, columns=printable).rename_axis(index=None)
    print(shown.to_string(float_format="{:.1f}".format, na_rep="-", col_space=7))


def _print_summary(run: Run) -> bool:
    scores, methods = run.scores(), run.study.settings.methods
    if scores.empty:
        return False
    subjects, folds = scores["subject"].nunique(), scores["fold"].nunique()
    kind = "simulated subject" if scores["simulated"].any() else "subject"
    print(
        f"{printable(run.name)}: balanced accuracy in %, mean of {counted(subjects, kind)}, "
        f"{counted(folds, 'fold')}\n"
    )
    balanced, plain = summary_table(scores, methods), summary_table(scores, methods, "accuracy")
    _print_table(balanced)
    if (balanced - plain).abs().max(axis=None) > _WORTH_BOTH:
        print("\nPlain accuracy in %, where frequent gestures such as rest weigh more\n")
        _print_table(plain)
    flagged = detection_table(scores, methods)
    if not flagged.empty:
        print("\nWindows flagged in %: false alarms with no fault, else of the faulty channels\n")
        _print_table(flagged.drop_duplicates())
    felt = wearer_table(scores, methods)
    if not felt.empty:
        print("\nWhat a wearer feels: delays in ms, moves in %\n")
        print(as_text(felt.reset_index()).map(printable).to_string(index=False))
    print()
    return True


def show_plan(run: Run) -> None:
    for line in run.remarks + gesture_caveats(run.record) + run.reasons() + run.failure_lines():
        tell(line)
    stages = {step.key: step.stage for steps in run.steps.values() for step in steps}
    wanted = Counter(stages.values())
    missing = Counter(step.stage for steps in run.missing().values() for step in steps)
    plans = list(run.steps)
    sizes = {
        "subject": len(plans),
        "method": len(run.study.methods),
        "fault scenario": max(len(plan.faults.scenarios()) for plan in plans) - 1,
        "fold": max(len(plan.folds) for plan in plans),
    }
    print(f"{printable(run.name)}: {', '.join(counted(n, noun) for noun, n in sizes.items())}\n")
    print(f"{'stage':<12}{'to compute':>11}{'to reuse':>10}")
    for stage in DERIVED:
        if wanted[stage]:
            print(f"{stage:<12}{missing[stage]:>11}{wanted[stage] - missing[stage]:>10}")
    if found := estimate(run):
        print(f"\n{found}")
        if shortage := found.shortage():
            tell(f"A run would stop at once: {shortage}")
    print(f"\nDry run: {missing.total()} to compute, {wanted.total() - missing.total()} to reuse")


def run_and_show(run: Run, services: Services) -> tuple[Counts, bool]:
    """The counts, and whether there are scores."""
    for remark in run.remarks + run.reasons() + checked_estimate(run):
        tell(remark)
    with _progress(run.name) as update:
        counts = execute(run, services, Watcher(update, tell))
    scored = _print_summary(run)
    print_warnings(gesture_caveats(run.record))
    return counts, scored


def exit_if_incomplete(run: Run) -> None:
    if not run.failures:
        return
    if not run.shown:
        tell("`scores`, `stats` and `report` go on showing this study's earlier run.")
    everyone = all(plan.subject.name in run.failures for plan in run.steps)
    if everyone and all(isinstance(error, InputError) for error in run.failures.values()):
        raise InputError("\n".join(run.failure_lines()))
    for line in run.failure_lines():
        tell(f"error: {line}")
    tell("The study is incomplete. Run it again once that is put right; finished work is kept.")
    raise typer.Exit(1)
