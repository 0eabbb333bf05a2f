"""`Decoder`."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from myoguard.core.decisions import FIELDS
from myoguard.core.envelope import looks_like_envelope
from myoguard.core.errors import InputError
from myoguard.core.finding import Finding
from myoguard.core.recording import Gesture
from myoguard.core.rest import choose_rest, gesture_levels, named_rest
from myoguard.core.settings import Method
from myoguard.decoder import inputs, lessons, model_file
from myoguard.decoder.lessons import Lesson
from myoguard.decoder.matching import level_remarks, require_order
from myoguard.decoder.model_arrays import fitted_arrays, rest_code, restore_pipeline
from myoguard.decoder.pipeline import Pipeline, require_channels, require_windowed
from myoguard.decoder.stream import Stream
from myoguard.decoder.threads import one_blas_thread
from myoguard.methods.adapting import adapt_parts, adaptation_parameters, are_adaptable, can_adapt
from myoguard.methods.calibration import calibrate
from myoguard.methods.catalog import definition, merged
from myoguard.methods.parts import control_choice, new_classifier, new_controller, new_detector
from myoguard.methods.teaching import has_wake_gesture, resemblances, teach_parts
from myoguard.methods.validation import validated
from myoguard.quality.screening import screen
from myoguard.stages.preprocess.preprocessor import Preprocessor
from myoguard.version import __version__

if TYPE_CHECKING:
    import xarray as xr

_RATE_TOLERANCE = 0.01
_GUESSED_ENVELOPE = (
    "The signal looks like an envelope, so it is taken for one. If it is raw EMG, give "
    "Decoder(envelope=False); envelope=True confirms the guess."
)
_NO_REST = (
    "No gesture is named as rest, and none is clearly the quietest. So every gesture moves the "
    "hand. Add trials of rest, or name it with Decoder(rest=...) or --rest."
)


class Decoder:
    """Recognises gestures window by window, and says which channels it distrusts.

    `method` names a method, and `settings` changes it as a study file would, for example
    `{"classifier": {"min_confidence": 0.9}}`. `rate` is in Hz. `envelope` says whether the signal
    is already rectified and smoothed; by default the calibration trials tell, and `fit` warns if
    it takes them for one. `layout` says where the electrodes sit: `ring` (the default),
    `rings:2x8`, `grid:4x16` or `none`. `rest` is the gesture that does not move the hand; by
    default it is found by its name, or else as the clearly quietest one. With `brief`, each
    trial holds one short gesture with rest around it. With a wake gesture, the decoder goes back
    to sleep after `sleep_s` seconds without a command; by default it stays awake.
    """

    def __init__(
        self,
        method: str = "guard",
        rate: float | None = None,
        *,
        envelope: bool | None = None,
        settings: Mapping[str, Any] | None = None,
        seed: int = 0,
        layout: str | None = None,
        rest: Gesture | None = None,
        brief: bool = False,
        sleep_s: float | None = None,
    ) -> None:
        if sleep_s is not None and not (isinstance(sleep_s, Real) and 0 < sleep_s < np.inf):
            raise InputError(f"sleep_s is {sleep_s!r}. Give seconds above 0, or leave it out.")
        if not isinstance(rate, Real) or not 0 < rate < np.inf:
            raise InputError(f"rate is {rate!r}. Give the samples per second, above 0.")
        chosen = merged(definition(method), settings or {})
        if layout is not None:
            chosen = merged(chosen, {"features": {"layout": layout}})
        self._method: Method = validated(Method, chosen, f"The method {method!r}")
        require_windowed(self._method, method)
        new_controller(control_choice(self._method, new_classifier(self._method, 1, 0)))  # checks
        self.method_name: str = method
        self.rate: float = float(rate)
        self.seed: int = int(seed)
        self.envelope: bool | None = envelope
        self._declared_envelope: bool | None = envelope
        self.channels: tuple[str, ...] = ()
        self.gestures: tuple[Gesture, ...] = ()
        self.rest: Gesture | None = rest
        """After `fit`, the gesture that is rest, or None if there is none."""
        self._declared_rest: Gesture | None = rest
        self.brief: bool = bool(brief)
        self.sleep_s: float | None = None if sleep_s is None else float(sleep_s)
        self.unit: str = ""
        """The unit of the calibration's samples; empty if unknown."""
        self.subject: str = ""
        """Whose model it is; empty if unknown."""
        self.origin: model_file.Origin = "calibrated"
        """`calibrated`, `adapted`, or `adapted to a simulated change`."""
        self.bad_channels: dict[str, str] = {}
        """What was wrong with a channel during calibration, by its name."""
        self.finding: Finding | None = None
        """What `adapt` found, on the decoder that it returned."""
        self._pipeline: Pipeline | None = None
        self._trials: dict[str, np.ndarray] = {}
        self._older_file: tuple[model_file.Header, dict[str, np.ndarray]] | None = None
        """A loaded file of format 1, which can only be saved again as it was."""

    def __repr__(self) -> str:
        fitted = f"{len(self.channels)} channels, {len(self.gestures)} gestures"
        state = fitted if self._pipeline else "not fitted"
        return f"<Decoder {self.method_name!r}, {self.rate:g} Hz, {state}>"

    @property
    def wakes(self) -> bool:
        """Whether it has a wake gesture, and so is asleep at first."""
        return self._pipeline is not None and has_wake_gesture(self._pipeline.parts)

    def fit(
        self,
        trials: Iterable[Any],
        gestures: Iterable[Gesture],
        *,
        repetitions: Iterable[int] | None = None,
        channels: Sequence[str] | None = None,
        unit: str = "",
        subject: str = "",
        ignore: Iterable[Any] | None = None,
        wake: Iterable[Any] | None = None,
    ) -> Self:
        """Calibrate on raw (sample, channel) trials, each holding one gesture.

        By default a gesture's nth trial is its nth repetition, and channels are named from "1".
        A bad channel is reported with a warning and in `bad_channels`. The model keeps the
        samples' `unit` and the wearer's name, `subject`. `ignore` are signals of activity that
        must not move the hand. `wake` are trials of a short gesture that switches control on and
        off.
        """
        raw = inputs.as_trials(trials, None)
        labels = inputs.one_per_trial(gestures, "gestures", len(raw))
        names = tuple(map(str, range(1, len(raw[0]) + 1) if channels is None else channels))
        if not len(raw[0]) == len(names) == len(set(names)):
            raise InputError(f"{len(raw[0])} channels need as many distinct names, not {names}.")
        require_channels(self._method, len(names))
        if repetitions is None:
            turns = inputs.counted_repetitions(labels)
        else:
            turns = inputs.coded(inputs.one_per_trial(repetitions, "repetitions", len(raw)))[1]
        declared = self._declared_envelope
        envelope = bool(looks_like_envelope(raw) if declared is None else declared)
        preprocessor = Preprocessor(self._method.preprocess, self.rate, envelope)
        known, codes = inputs.coded(labels)
        remarks = preprocessor.remarks + lessons.short_trials(raw, labels, preprocessor)
        if envelope and declared is None:
            remarks.insert(0, _GUESSED_ENVELOPE)
        extras, more = lessons.checked_extras(ignore, wake, len(names), preprocessor)
        if self.sleep_s and not extras.wake:
            raise InputError("Going to sleep needs a wake gesture. Give one, or drop the time.")
        lesson = Lesson(raw, codes, turns, extras)
        rest = self._find_rest(lesson, known, preprocessor)
        if self.brief:
            lesson, cut = lessons.of_short_gestures(lesson, known, rest, preprocessor)
            more += cut
        found = screen(lesson.raw, lesson.codes, self.rate, envelope)
        self._calibrate(lesson, rest, preprocessor)
        remarks += more + resemblances(self._fitted().parts, known, extras, range(len(known)))
        self.envelope, self.channels, self.gestures = envelope, names, known
        self.rest = None if rest is None else known[rest]
        self.unit, self.subject, self.origin = str(unit), str(subject), "calibrated"
        if rest is None and not self.brief:
            remarks.append(_NO_REST)
        self.bad_channels = {names[channel]: problem for channel, problem in found.items()}
        remarks += [
            f"Channel {name} {problem} in the calibration trials. Reseat the electrode and "
            "calibrate again if you can."
            for name, problem in self.bad_channels.items()
        ]
        for remark in remarks:
            warnings.warn(remark, stacklevel=2)
        return self

    def _find_rest(
        self, lesson: Lesson, known: Sequence[Gesture], windows: Preprocessor
    ) -> int | None:
        named = named_rest(known, self._declared_rest, "rest")
        if named is not None:
            return named
        if self.brief:
            return lessons.gestureless(lesson.raw, lesson.codes, windows)
        return choose_rest(known, None, gesture_levels(lesson.raw, lesson.codes, windows.envelope))

    def _calibrate(self, lesson: Lesson, rest: int | None, windows: Preprocessor) -> None:
        method, detector = self._method, new_detector(self._method)
        if not are_adaptable(detector, new_classifier(method, 1, 0)):
            lesson = lesson.all_as_trials(rest, self.method_name)
        evidence = detector.evidence if detector else None
        with one_blas_thread:
            data = calibrate(
                *lesson[:3], rest, windows, method.features, evidence, self.seed, lesson.extras
            )
            self._pipeline = Pipeline.fit(method, windows, data)
        self._older_file, self.finding = None, None
        self._trials = lesson.arrays() if fitted_arrays(self._pipeline) is None else {}
        self._warm_up()

    def _warm_up(self) -> None:
        """Load the compiled code now, so that the first real decision is as quick as the rest."""
        pipeline = self._fitted()
        shape = pipeline.preprocessor.width, len(pipeline.classifier.fill)
        noise = np.random.default_rng(0).standard_normal(shape)
        noise[0, 0] = np.nan  # takes the path of a faulty channel too
        Stream(pipeline, tuple(range(len(pipeline.efforts.usual))), ()).push(noise)

    def _fitted(self) -> Pipeline:
        if self._pipeline is None:
            raise InputError("The decoder is not calibrated. Call fit(trials, gestures) first.")
        return self._pipeline

    def _require_adaptable(self) -> None:
        """Raise `InputError` unless `adapt` can work."""
        if self._older_file:
            raise InputError(
                "The model file has format 1, which keeps too little of its calibration to adapt. "
                "Train the model again."
            )
        adaptation_parameters(self._fitted().parts)

    def adapt(self, signals: Iterable[Any], gestures: Iterable[Gesture] | None = None) -> Self:
        """A new decoder for the band as it sits now. This one stays as it is.

        `signals` are raw (sample, channel) arrays: of ordinary use, or with `gestures` trials of
        one, some or all of the calibrated gestures. The new decoder's `finding` says what was
        found. With too little evidence it decides as this one does, and a warning says why.
        """
        self._require_adaptable()
        pipeline = self._fitted()
        raw = inputs.as_trials(signals, len(self.channels), "signals")
        codes = None if gestures is None else inputs.places(gestures, self.gestures, len(raw))
        if self.brief and codes is not None:
            raw = lessons.held_parts(raw, pipeline.preprocessor)
        with one_blas_thread:
            parts, finding = adapt_parts(
                self._method, pipeline.preprocessor, pipeline.parts, raw, codes
            )
        adapted = copy(self)
        adapted.bad_channels = dict(self.bad_channels)
        adapted.finding = finding.named(self.gestures, self.channels)
        if finding.changed:
            adapted._pipeline = pipeline.with_parts(parts)
            adapted.origin = "adapted" if self.origin == "calibrated" else self.origin
        else:
            warnings.warn(str(finding), stacklevel=2)
        return adapted

    def teach(
        self,
        trials: Iterable[Any] | None = None,
        gestures: Iterable[Gesture] | None = None,
        *,
        ignore: Iterable[Any] | None = None,
    ) -> Self:
        """A new decoder that also knows these gestures, and ignores this activity too.

        The arguments are those of `fit`, and the earlier recordings are not needed. This decoder
        stays as it is.
        """
        pipeline, channels = self._fitted(), len(self.channels)
        windows, old = pipeline.preprocessor, self.gestures
        if not (self._trials or can_adapt(pipeline.parts)):
            raise InputError(
                "The model keeps too little of its calibration to learn more. Train it again."
            )
        raw, labels = inputs.new_gestures(trials, gestures, old, channels)
        extras, remarks = lessons.checked_extras(ignore, None, channels, windows)
        if not raw and not extras.ignored:
            raise InputError("There is nothing to teach. Give trials and gestures, or ignore.")
        known, codes = inputs.coded([*old, *labels])
        recoded, codes = codes[: len(old)], codes[len(old) :]
        rest = named_rest(known, None, "rest") if self.rest is None else known.index(self.rest)
        remarks += lessons.short_trials(raw, labels, windows)
        lesson = Lesson(raw, codes, inputs.counted_repetitions(labels), extras)
        if self.brief:
            lesson, cut = lessons.of_short_gestures(lesson, known, rest, windows)
            remarks += cut
        taught = copy(self)
        if self._trials:
            taught._calibrate(Lesson.restored(self._trials).before(lesson, recoded), rest, windows)
        else:
            new = lesson.raw, lesson.codes, recoded, rest, lesson.extras
            with one_blas_thread:
                parts = teach_parts(self._method, windows, pipeline.parts, *new)
            taught._pipeline, taught.finding = pipeline.with_parts(parts), None
            remarks += resemblances(parts, known, extras, set(codes.tolist()))
        taught.gestures, taught.bad_channels = known, dict(self.bad_channels)
        taught.rest = None if rest is None else known[rest]
        for remark in remarks:
            warnings.warn(remark, stacklevel=2)
        return taught

    def require(
        self,
        rate: float,
        channels: Sequence[str],
        place: str = "The signal",
        hints: Sequence[str] = (),
    ) -> None:
        """Raise `InputError`, with any `hints`, unless this rate and these channels suit it."""
        self._fitted()
        if not abs(rate / self.rate - 1) <= _RATE_TOLERANCE or len(channels) != len(self.channels):
            raise InputError(
                f"{place} has {len(channels)} channels at {rate:g} Hz, but the model was trained "
                f"on {len(self.channels)} channels at {self.rate:g} Hz. Choose the same channels "
                "and rate, or train a model for this signal." + "".join(f"\n{h}" for h in hints)
            )
        require_order(channels, self.channels, place)

    def stream(self, *, adapt: bool = False) -> Stream:
        """A fresh state, to which `push(block)` feeds a signal as it arrives.

        With `adapt` it follows a band that is turned meanwhile. The decoder stays as it is.
        """
        if adapt:
            self._require_adaptable()
        return Stream(self._fitted(), self.gestures, self.channels, adapt, self.sleep_s)

    def predict(self, signal: Any, *, rate: float | None = None) -> "xr.Dataset":
        """Decide on a raw (sample, channel) signal, from a fresh state.

        The result has `end`, `gesture`, `confidence`, `accepted`, `intensity`, `unfamiliar`,
        `speed`, `reason`, `trigger` and `awake` (window), and `fault` (window, channel). A `rate`
        is checked against the decoder's.
        """
        import xarray as xr

        if rate is not None:
            self.require(rate, self.channels)
        samples = inputs.as_samples(signal, "The signal", len(self._fitted().classifier.fill))
        decided = self.stream().push(samples)
        for remark in level_remarks(self._fitted(), samples, "The signal"):
            warnings.warn(remark, stacklevel=2)
        variables = {name: (FIELDS[name].dims, values) for name, values in decided.items()}
        facts = {"method": self.method_name, "rate_hz": self.rate}
        return xr.Dataset(variables, {"channel": list(self.channels)}, facts)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the calibrated decoder to a model file, which appears whole or not at all."""
        if self._older_file:
            model_file.write(Path(path), *self._older_file)
            return
        arrays = fitted_arrays(self._fitted())
        header = model_file.Header(
            format_version=model_file.FORMAT_VERSION,
            written_by=f"myoguard {__version__}",
            method_name=self.method_name,
            method=self._method,
            rate_hz=self.rate,
            envelope=bool(self.envelope),
            seed=self.seed,
            channels=self.channels,
            gestures=self.gestures,
            bad_channels=self.bad_channels,
            holds="trials" if arrays is None else "arrays",
            rest=self.rest,
            unit=self.unit,
            subject=self.subject,
            origin=self.origin,
            brief=self.brief,
            sleep_s=self.sleep_s,
        )
        model_file.write(Path(path), header, arrays or self._trials)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The decoder in a model file. The file holds no pickle."""
        header, arrays = model_file.read(Path(path))
        self = cls.__new__(cls)
        self._method, self.method_name = header.method, header.method_name
        self.rate, self.seed, self._trials = header.rate_hz, header.seed, {}
        self.envelope = self._declared_envelope = header.envelope
        self.finding, self.brief, self.sleep_s = None, header.brief, header.sleep_s
        self.channels, self.bad_channels = header.channels, header.bad_channels
        self.gestures = header.gestures  # type: ignore[assignment]
        self.unit, self.subject, self.origin = header.unit, header.subject, header.origin
        self._older_file = (header, arrays) if header.format_version == 1 else None
        try:
            if header.holds == "arrays":
                with one_blas_thread:
                    self._pipeline = restore_pipeline(header, arrays)
                self._warm_up()
            else:
                lesson = Lesson.restored(arrays)
                lesson.require(len(header.channels), len(header.gestures))
                preprocessor = Preprocessor(header.method.preprocess, self.rate, header.envelope)
                levels = gesture_levels(lesson.raw, lesson.codes, header.envelope)
                self._calibrate(lesson, rest_code(header, levels), preprocessor)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (KeyError, IndexError, ValueError, TypeError, AttributeError) as error:
            raise model_file.damaged(Path(path), repr(error)) from None
        rest = self._fitted().efforts.rest
        self.rest = self._declared_rest = None if rest is None else self.gestures[rest]
        return self
