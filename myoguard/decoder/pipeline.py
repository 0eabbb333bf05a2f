"""A method's fitted parts, as a decoder holds them."""

from dataclasses import dataclass

from myoguard.core.calibration import Calibration
from myoguard.core.errors import InputError
from myoguard.core.layout import partners
from myoguard.core.settings import Method
from myoguard.methods.fitting import FittedParts, Role, fit_parts
from myoguard.methods.parts import (
    control_choice,
    needs_virtual_channels,
    new_classifier,
    new_controller,
)
from myoguard.stages.classify.fitted import FittedClassifier
from myoguard.stages.control.base import Controller
from myoguard.stages.control.effort import Efforts
from myoguard.stages.detect.base import ORACLE, Detector
from myoguard.stages.features.base import expand
from myoguard.stages.preprocess.preprocessor import Preprocessor
from myoguard.stages.reconstruct.base import Reconstructor


def require_windowed(method: Method, name: str) -> None:
    """Refuse a method that cannot decide window by window from one calibration."""
    if method.retrain or method.drop_share is not None:
        reason = "is trained again for each fault"
    elif method.adapt:
        reason = "adapts on a study's trials, where a decoder has `Decoder.adapt`"
    elif method.detector and method.detector.name == ORACLE:
        reason = "has to be told which channels are faulty"
    elif getattr(new_classifier(method, 1, 0), "needs_truth", False):
        reason = "has to be told the true gestures"
    elif not method.preprocess.window_ms:
        reason = "decides on whole trials, not on windows"
    else:
        return
    raise InputError(
        f"The method {name!r} {reason}, so it runs only in a study. Use 'guard', 'htd-lda', "
        "'tvarma' or a method whose name ends in '-live'."
    )


def require_channels(method: Method, count: int) -> None:
    """Refuse, before any work, a number of channels that the method or its layout cannot take."""
    for feature in expand(method.features.names).values():
        if feature.check_channels:
            feature.check_channels(count)
    partners(method.features.layout, count)


@dataclass(frozen=True, eq=False)
class Pipeline:
    """All that a `Stream` needs. It never changes, so streams can share it."""

    method: Method
    preprocessor: Preprocessor
    detector: Detector | None
    reconstructor: Reconstructor | None
    classifier: FittedClassifier
    efforts: Efforts
    controller: Controller

    @classmethod
    def fit(cls, method: Method, preprocessor: Preprocessor, data: Calibration) -> "Pipeline":
        roles: list[Role] = ["detector", "classifier", "efforts"]
        if needs_virtual_channels(method):
            roles.append("reconstructor")
        return cls.of(method, preprocessor, fit_parts(method, data, roles))

    @classmethod
    def of(cls, method: Method, preprocessor: Preprocessor, parts: FittedParts) -> "Pipeline":
        classifier, efforts = parts.classifier, parts.efforts
        assert classifier is not None
        assert efforts is not None
        controller = new_controller(control_choice(method, classifier.estimator))
        return cls(
            method,
            preprocessor,
            parts.detector,
            parts.reconstructor,
            classifier,
            efforts,
            controller,
        )

    @property
    def parts(self) -> FittedParts:
        return FittedParts(self.detector, self.reconstructor, self.classifier, self.efforts)

    def with_parts(self, parts: FittedParts) -> "Pipeline":
        return self.of(self.method, self.preprocessor, parts)
