"""The part of guard's classifier that spots short gestures and the wake gesture."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoguard.core.calibration import Extras
from myoguard.core.decisions import NO_GESTURE
from myoguard.guard.arrays import pack, unpack
from myoguard.guard.fit.placement import Change
from myoguard.guard.fit.spotter import WAKE, Collector, Examples, fit_spotter
from myoguard.guard.model import SpotterModel, Timing
from myoguard.guard.parameters import SpotterParameters
from myoguard.guard.run.spot import new_state, spot

_CLEARLY, _SEVERAL = 0.7, 3
_MOST_STEPS = 10_000  # of any time in a model file

Spot = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray | None, np.ndarray | None]]
"""From features, trusted channels and `first` to `Recognition.brief` and `Recognition.wake`."""


def examples_of(
    timing: Timing,
    step_ms: float,
    extras: Extras,
    held: Sequence[tuple[np.ndarray, int]],
    rest: int | None,
    quiet: np.ndarray,
) -> list[Examples]:
    """From the features of `extras`, and of the `held` trials with their codes.

    `quiet` holds some windows of rest. Of held gestures, only those are taken that are not brief.
    """
    collect, brief = Collector(timing, step_ms), {code for _, code in extras.brief}
    return [
        *(collect.short(features, code) for features, code in extras.brief),
        *(collect.short(features, WAKE) for features in extras.wake),
        *(collect.activity(features) for features in extras.ignored),
        *(
            collect.activity(features) if code == rest else collect.held(features, code, quiet)
            for features, code in held
            if code not in brief
        ),
    ]


@dataclass(frozen=True, eq=False)
class Spotter:
    """A model, with the examples from which it is fitted again after `teach` or `adapt`."""

    model: SpotterModel
    examples: Examples
    layout: str
    parameters: SpotterParameters
    seed: int | None

    @classmethod
    def fit(
        cls,
        examples: Examples,
        brief: bool,
        timing: Timing,
        layout: str,
        parameters: SpotterParameters,
        seed: int | None,
    ) -> "Spotter":
        """With `brief` it spots every gesture of the examples, else only the wake gesture."""
        codes = np.unique(examples.codes)
        wanted = codes[(codes == WAKE) | (brief & (codes != NO_GESTURE))]
        model = fit_spotter(examples, wanted, timing, layout, parameters, seed)
        return cls(model, examples, layout, parameters, seed)

    @property
    def brief(self) -> bool:
        return bool((self.model.codes >= 0).any())

    @property
    def wakes(self) -> bool:
        return WAKE in self.model.codes

    def _refitted(self, examples: Examples) -> "Spotter":
        timing = self.model.timing
        return self.fit(examples, self.brief, timing, self.layout, self.parameters, self.seed)

    def taught(self, recoded: np.ndarray, more: Sequence[Examples]) -> "Spotter":
        """With more examples. `recoded` is the new code of each old gesture."""
        old = self.examples.codes
        own = self.examples._replace(codes=np.where(old >= 0, recoded[np.maximum(old, 0)], old))
        return self._refitted(Examples.joined([own, *more]))

    def changed(self, change: Change) -> "Spotter":
        """For the band as it sits after an adaptation."""
        timing = self.model.timing
        examples = self.examples.changed(change, timing, self.layout)
        return replace(self._refitted(examples.blurred(change, timing)), examples=examples)

    def cautious(self, caution: float) -> SpotterModel:
        """The model, with its bar multiplied by the classifier's `caution`."""
        return self.model._replace(bar=caution * self.model.bar)

    def start(self, caution: float) -> Spot:
        """A fresh state."""
        model, brief, wakes = self.cautious(caution), self.brief, self.wakes
        state = new_state(model, self.examples.values.shape[1])

        def run(
            features: np.ndarray, trusted: np.ndarray, first: np.ndarray
        ) -> tuple[np.ndarray | None, np.ndarray | None]:
            codes = spot(model, state, features, trusted, first)
            gestures = np.maximum(codes, NO_GESTURE) if brief else None
            return gestures, codes == WAKE if wakes else None

        return run

    def repeated_in(self, features: np.ndarray) -> list[int]:
        """The gestures that are clearly spotted several times in (window, channel, feature)."""
        model = self.model._replace(bar=_CLEARLY)
        trusted, first = np.ones(features.shape[:2], bool), np.arange(len(features)) == 0
        codes = spot(model, new_state(model, features.shape[1]), features, trusted, first)
        return np.flatnonzero(np.bincount(codes[codes >= 0]) >= _SEVERAL).tolist()

    def arrays(self) -> dict[str, np.ndarray]:
        return pack(self.model, "spotter.") | pack(self.examples, "spotter.examples.")

    @classmethod
    def restored(
        cls,
        arrays: Mapping[str, np.ndarray],
        sizes: Mapping[str, int],
        layout: str,
        parameters: SpotterParameters,
        seed: int | None,
    ) -> "Spotter | None":
        """The inverse of `arrays`, or None if they hold no spotter."""
        if "spotter.codes" not in arrays:
            return None
        timing, channels = unpack(Timing, arrays, {}, "spotter.timing."), sizes["channel"]
        width = timing.slices + timing.pairs
        own = {"channel": channels, "input": channels * width}
        model = unpack(SpotterModel, arrays, own, "spotter.")
        examples = Examples(*(arrays[f"spotter.examples.{name}"] for name in Examples._fields))
        if not (
            all(0 < steps <= _MOST_STEPS for steps in timing[:6])
            and 0 <= timing.pairs < sizes["input"] // channels
            and examples.values.shape == (len(examples.codes), channels, width)
            and set(model.codes.tolist()) <= {WAKE, *range(sizes["gesture"])}
        ):
            raise ValueError("its short gestures do not suit its channels and gestures")
        return cls(model, examples, layout, parameters, seed)
