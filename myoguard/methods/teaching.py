"""Teaching guard's fitted parts more gestures, or more activity to ignore."""

from collections.abc import Collection, Sequence

import numpy as np

from myoguard.core.calibration import Extras
from myoguard.core.errors import InputError
from myoguard.core.recording import Gesture
from myoguard.core.settings import Method
from myoguard.guard.detector import GuardDetector
from myoguard.guard.fit.sampling import WAKING
from myoguard.guard.run.features import amplitudes
from myoguard.methods.adapting import can_adapt, memory_of
from myoguard.methods.calibration import extra_features, features_of
from myoguard.methods.fitting import FittedParts
from myoguard.stages.classify.fitted import FittedClassifier
from myoguard.stages.control.effort import Efforts
from myoguard.stages.preprocess.preprocessor import Preprocessor


def teach_parts(
    method: Method,
    preprocessor: Preprocessor,
    parts: FittedParts,
    raw: Sequence[np.ndarray],
    codes: np.ndarray,
    recoded: np.ndarray,
    rest: int | None,
    extras: Extras,
) -> FittedParts:
    """New parts, from parts that `can_adapt`. Those stay as they are.

    `raw` are (channel, sample) trials of new gestures, with these `codes`. `recoded` holds the new
    code of each old gesture, and `rest` that of rest.
    """
    fitted, detector, efforts = parts.classifier, parts.detector, parts.efforts
    assert fitted is not None
    assert efforts is not None
    assert isinstance(detector, GuardDetector | None)
    trials = [
        (features, code)
        for trial, code in zip(raw, codes.tolist(), strict=True)
        if len(features := features_of(trial, preprocessor, method.features, whole=True))
    ]
    if {code for _, code in trials} != set(codes.tolist()):
        raise InputError("Lost samples leave a gesture without one whole window. Record it again.")
    usual = np.empty((len(recoded) + len(set(codes.tolist())), efforts.usual.shape[1]))
    usual[recoded] = efforts.usual
    for code in np.unique(codes):
        own = np.concatenate([features for features, each in trials if each == code])
        sizes = amplitudes(own, preprocessor.envelope)
        usual[code] = Efforts.fit(sizes, np.zeros(len(own), int), None).usual[0]
    seen = extra_features(extras, preprocessor, method.features)
    estimator = fitted.estimator.taught(trials, recoded, rest, seen, fitted.fill)
    return FittedParts(
        detector and detector.renewed(estimator.memory_, preprocessor.step_ms),
        None,
        FittedClassifier(estimator, fitted.fill, fitted.vote),
        Efforts(usual, rest),
    )


def resemblances(
    parts: FittedParts, gestures: Sequence[Gesture], extras: Extras, taught: Collection[int]
) -> list[str]:
    """Remarks on ignored activity, or a wake gesture, that is hardly told from a gesture.

    They concern the signals of `extras`, and the gestures with the codes `taught`.
    """
    if not can_adapt(parts) or (ignored := memory_of(parts).ignored) is None:
        return []
    assert parts.classifier is not None
    first, remarks = ignored.sources.max() + 1 - len(extras.ignored), []
    for source, code in parts.classifier.estimator.resemblances_:
        gesture, is_new = f"the gesture {gestures[code]!r}", source >= max(first, 0)
        if source == WAKING and code in taught:
            remarks.append(
                f"The wake gesture resembles {gesture}, so either may be taken for the other. "
                "Choose another."
            )
        elif is_new or (source >= 0 and code in taught):
            which = f"Ignored signal {source - first + 1}" if is_new else "Activity that is ignored"
            remarks.append(
                f"{which} resembles {gesture}, which may therefore be ignored too. Make that "
                "gesture more distinct, or leave the activity out."
            )
    return remarks


def has_wake_gesture(parts: FittedParts) -> bool:
    spotter = getattr(parts.classifier and parts.classifier.estimator, "spotter_", None)
    return spotter is not None and spotter.wakes
