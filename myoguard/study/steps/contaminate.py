"""The contaminate step: a copy of a subject's signal with every channel spoiled."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from myoguard.core.seeding import generator
from myoguard.methods.descriptions import Part
from myoguard.methods.options import checked, first_parameters
from myoguard.stages.contaminate.base import CONTAMINANTS
from myoguard.stages.contaminate.inject import Injection, inject
from myoguard.storage.artifacts.receipts import Writable
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.subject import Subject
from myoguard.study.scenarios import MIXED
from myoguard.study.settings import ContaminantChoice
from myoguard.study.steps.step import Reads, Step
from myoguard.study.windows import SubjectWindows


def contaminant_options(choice: ContaminantChoice) -> dict[str, Any]:
    """The contaminant's own settings, checked against its signature."""
    spoil = CONTAMINANTS[choice.name].spoil
    return checked(spoil, choice.options, f"the contaminant {choice.name}", first_parameters(spoil))


@dataclass(frozen=True, eq=False)
class Contaminate(Step):
    stage = "contaminate"
    version = 2

    subject: Subject
    contaminant: str
    """The name of the one contaminant, or `MIXED` if each span draws one of several."""
    snr_db: float | None
    choices: tuple[Part, ...]
    noises: tuple[Entry | None, ...]
    """For each choice, the recording that its `source` names."""
    span: str | float
    seed: int

    def make(self, reader: Reads, draft: Writable) -> None:
        subject = self.subject
        injections = list(map(self._injection, self.choices, self.noises))
        # The SNR stays out of the seed, so that levels differ in nothing else.
        draw = partial(generator, self.seed, subject.name, self.contaminant)
        result = inject(
            reader.samples(subject),
            subject.rate_hz,
            _spans(subject, self.span),
            injections,
            draw,
            scattered=self.contaminant == MIXED,
        )._asdict()
        draft.put("emg", result.pop("signal"))
        draft.put_all(
            {
                **result,
                "channel": subject.channels,
                "start": subject.start,
                "end": subject.end,
                "gesture": subject.labels[subject.gesture],
                "repetition": subject.repetition,
            }
        )

    def spoiled(self, reader: Reads, windows: SubjectWindows) -> np.ndarray:
        """(window, channel): whether a contaminant acts at the window's middle."""
        middle = (windows.start + windows.end) // 2
        span = np.searchsorted(reader.array(self, "span_start"), middle, side="right") - 1
        inside = (span >= 0) & (middle < reader.array(self, "span_end")[span])
        return reader.array(self, "spoiled")[span] & inside[:, None]

    def _injection(self, part: Part, noise: Entry | None) -> Injection:
        choice = part.choice
        assert isinstance(choice, ContaminantChoice)
        return Injection(
            choice.name,
            contaminant_options(choice),
            self.snr_db if choice.snr_db is None else choice.snr_db,
            choice.onset_s,
            choice.duration_s,
            _template(noise, choice.source_channel, self.subject.rate_hz) if noise else None,
        )


def _spans(subject: Subject, span: str | float) -> list[tuple[int, int]]:
    """The first sample and the end of each stretch for which a contaminant is drawn anew."""
    edges = subject.edges.tolist()
    if span == "subject":
        return [(0, edges[-1])]
    if span == "trial":
        return list(zip(subject.start.tolist(), subject.end.tolist(), strict=True))
    if isinstance(span, str):
        return list(pairwise(edges))
    length = max(2, round(span * subject.rate_hz / 1000))
    return [
        (a, min(a + length, end))
        for start, end in pairwise(edges)
        for a in range(start, end, length)
    ]


def _template(noise: Entry, channel: int, rate_hz: float) -> np.ndarray:
    """One channel of a noise recording, counted from 1, about its mean and at `rate_hz`."""
    samples = noise.read().samples[0 : noise.samples][:, channel - 1].astype(float)
    samples = samples[np.isfinite(samples)]
    ratio = Fraction(rate_hz / noise.rate_hz).limit_denominator(1000)
    return resample_poly(samples - samples.mean(), ratio.numerator, ratio.denominator)
