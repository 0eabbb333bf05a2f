"""A contamination plan spelled out for one subject."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from myoguard.core.errors import InputError
from myoguard.core.seeding import generator
from myoguard.stages.contaminate.base import CONTAMINANTS
from myoguard.stages.contaminate.cases import paper_cases
from myoguard.storage.recordings.subject import Subject
from myoguard.study.settings import ContaminantChoice, Contamination

MIXED = "mixed"


@dataclass(frozen=True, eq=False)
class Variant:
    """A contaminated copy of the subject's signal. Cases pick channels from it."""

    contaminant: str
    snr_db: float | None
    choices: tuple[ContaminantChoice, ...]


class Scenario(NamedTuple):
    """What a method faces: the clean signal, but for `channels`, which are contaminated."""

    contaminant: str = "none"
    snr_db: float | None = None
    case: int = 0
    channels: tuple[int, ...] = ()

    @property
    def labels(self) -> dict[str, Any]:
        return {"contaminant": self.contaminant, "snr": self.snr_db, "case": self.case}

    @property
    def faulty_channels(self) -> int | None:
        return None if self.contaminant == MIXED else len(self.channels)


@dataclass(frozen=True, eq=False)
class Faults:
    """Every variant on every case. With neither, only the clean signal is left."""

    variants: tuple[Variant, ...] = ()
    cases: tuple[tuple[int, tuple[int, ...]], ...] = ()
    """Each case's number and channels."""

    def scenarios(self) -> list[Scenario]:
        """The clean scenario, then the others, variant by variant."""
        faulty = product(self.variants, self.cases)
        return [Scenario(), *(Scenario(v.contaminant, v.snr_db, *case) for v, case in faulty)]


def faults_for(
    plan: Contamination, subject: Subject, seed: int, remark: Callable[[str], None]
) -> Faults:
    """What the plan means for this subject's rate and channels."""
    variants = _variants(plan, subject.rate_hz, remark)
    cases = _cases(plan, subject, seed, remark) if variants else {}
    return Faults(tuple(variants), tuple(cases.items())) if cases else Faults()


def _variants(plan: Contamination, rate_hz: float, remark: Callable[[str], None]) -> list[Variant]:
    choices = []
    for choice in plan.contaminants:
        needed = 2 * CONTAMINANTS[choice.name].highest_hz
        if needed < rate_hz:
            choices.append(choice)
        else:
            remark(
                f"Skipping {choice.name}: it needs a rate above {needed:g} Hz, not {rate_hz:g} Hz."
            )
    levels: list[float | None] = [*dict.fromkeys(plan.snr_db)] or [None]
    if plan.channels == "per-span":
        return [Variant(MIXED, snr, tuple(choices)) for snr in levels if choices]
    variants = [
        Variant(choice.name, snr, (choice,))
        for choice in choices
        for snr in (levels if choice.snr_db is None else [choice.snr_db])
    ]
    labels = [(variant.contaminant, variant.snr_db) for variant in variants]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(
                f"contamination.contaminants lists {label[0]} twice at one SNR, so their scores "
                "could not be told apart. Use two studies."
            )
    return variants


def _cases(
    plan: Contamination, subject: Subject, seed: int, remark: Callable[[str], None]
) -> dict[int, tuple[int, ...]]:
    count = len(subject.channels)
    if plan.channels == "per-span" and count < 2:
        raise InputError('contamination.channels = "per-span" needs two channels or more.')
    if plan.channels in ("all", "per-span"):
        cases = {1: tuple(range(count))}
    elif plan.channels == "cases":
        cases = dict(enumerate(paper_cases(count), 1))
    elif plan.channels == "random":
        order = generator(seed, subject.name, "channels").permutation(count).tolist()
        cases = {n: tuple(sorted(order[:n])) for n in plan.counts if n < count}
        for n in plan.counts:
            if n >= count:
                remark(f"Skipping {n} faulty channels: there are only {count} in all.")
    else:
        cases = {
            i: tuple(sorted({int(number) - 1 for number in group}))
            for i, group in enumerate(plan.channels, 1)
        }
        if any(not group or group[-1] >= count for group in cases.values()):
            raise InputError(f"contamination.channels needs lists of numbers from 1 to {count}.")
    for number in plan.cases:
        if number not in cases:
            raise InputError(
                f"contamination.cases names {number}, but with {count} channels the cases are "
                f"{', '.join(map(str, cases))}. Choose from those."
            )
    return {number: cases[number] for number in plan.cases or cases}
