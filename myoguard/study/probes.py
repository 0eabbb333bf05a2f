"""Planning the two probes of a fold from which the wearer's metrics come."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from myoguard.core.errors import InputError, unknown
from myoguard.core.seeding import generator
from myoguard.stages.score.wearer import CHANGE_METRICS, UNTAUGHT_METRICS
from myoguard.storage.recordings.subject import Subject
from myoguard.study.graph import SignalSteps, Trials
from myoguard.study.scenarios import Faults
from myoguard.study.settings import StudySettings, Wearer
from myoguard.study.spliced import Spliced


class Probe(NamedTuple):
    """What a method is fitted on, and what it then decides on."""

    train: Trials
    test: Trials


def probes_of(
    train: Trials,
    test: Trials,
    settings: StudySettings,
    rest: int | None,
    signals_of: Callable[[Subject], SignalSteps],
) -> dict[str, Probe]:
    """`changes` and `untaught`, each if the study asks for one of its metrics."""
    subject, wearer, asked = train.signals.subject, settings.score.wearer, settings.score.metrics
    probes = {}
    if set(asked) & set(CHANGE_METRICS):
        tested = np.flatnonzero(test.mask).tolist()
        spliced = Spliced(subject, tested, wearer.piece_ms, wearer.fade_ms, settings.seed)
        every_piece = np.ones(len(spliced.start), bool)
        probes["changes"] = Probe(train, Trials(signals_of(spliced), every_piece))
    if set(asked) & set(UNTAUGHT_METRICS):
        left_out = _left_out(subject, wearer, rest, settings.seed)
        fewer = train.mask & ~np.isin(subject.gesture, left_out)
        probes["untaught"] = Probe(Trials(train.signals, fewer), test)
    return probes


def _left_out(subject: Subject, wearer: Wearer, rest: int | None, seed: int) -> np.ndarray:
    """The codes of at least one gesture, never rest. They are the same in each fold and method."""
    if len(subject.labels) < 3:
        raise InputError(
            "stray moves need a gesture to leave out and two to train on, but there are only two. "
            "Take stray_moves and taught_moves out of score.metrics."
        )
    if wearer.untaught:
        labels = list(map(str, subject.labels))
        for name in set(map(str, wearer.untaught)) - set(labels):
            raise unknown("label in score.wearer.untaught:", name, labels)
        return np.flatnonzero(np.isin(labels, list(map(str, wearer.untaught))))
    movements = [code for code in range(len(subject.labels)) if code != rest]
    count = np.clip(round(wearer.untaught_share * len(movements)), 1, len(subject.labels) - 2)
    return generator(seed, subject.name, "untaught").choice(movements, count, replace=False)


def probed_faults(faults: Faults, wearer: Wearer) -> Faults:
    """Those of the study's faults under which the probes run too."""
    variants = [
        variant
        for variant in faults.variants
        if variant.contaminant in wearer.contaminants
        and (not wearer.snr_db or variant.snr_db in wearer.snr_db)
    ]
    cases = [case for case in faults.cases if not wearer.cases or case[0] in wearer.cases]
    return Faults(tuple(variants), tuple(cases)) if variants and cases else Faults()
