"""A method's detector, virtual sensor, classifier and controller, made from their settings."""

import inspect
from collections.abc import Callable
from typing import Any

from sklearn.base import ClusterMixin, OutlierMixin, RegressorMixin

from myoguard.core.contaminant import Contaminant
from myoguard.core.errors import InputError
from myoguard.core.registry import Registry
from myoguard.core.settings import Choice, Method
from myoguard.methods.import_paths import module_of, part_class
from myoguard.methods.options import checked
from myoguard.stages.classify.base import CLASSIFIERS
from myoguard.stages.contaminate.base import CONTAMINANTS
from myoguard.stages.control.base import CONTROLLERS, Controller
from myoguard.stages.control.outside import OutsideController
from myoguard.stages.detect.base import DETECTORS, ORACLE, Detector
from myoguard.stages.detect.outside import OutsideDetector
from myoguard.stages.features.base import is_per_channel, method_features
from myoguard.stages.reconstruct.base import RECONSTRUCTORS, Reconstructor


class Stages:
    """The `OtherStages` that a part is handed. It notes what it lends, for the part's key."""

    features = staticmethod(method_features)
    is_per_channel = staticmethod(is_per_channel)

    def __init__(self) -> None:
        self.contaminants_lent: list[str] = []
        self.classifiers_lent: list[str] = []

    def contaminant(self, name: str) -> Contaminant:
        self.contaminants_lent.append(name)
        return CONTAMINANTS[name]

    def classifier(self, name: str) -> Callable[..., Any]:
        self.classifiers_lent.append(name)
        return CLASSIFIERS[name]


def new_part(registry: Registry[Any], choice: Choice, stages: Stages) -> Any:
    """A part, handed `stages` if its constructor asks for them."""
    part = part_class(registry, choice.name)
    handed = {"stages": stages} if "stages" in inspect.signature(part).parameters else {}
    what = f"the {registry.kind} {choice.name}"
    return part(**handed, **checked(part, choice.options, what, handed))


def new_detector(method: Method) -> Detector | None:
    """The method's detector; None also for the oracle, whose verdicts a study supplies."""
    choice = method.detector
    if choice is None or choice.name == ORACLE:
        return None
    detector = new_part(DETECTORS, choice, Stages())
    return OutsideDetector(detector) if module_of(choice.name) else detector


def new_reconstructor(method: Method) -> Reconstructor | None:
    """The method's virtual sensor, if it has one."""
    choice = method.reconstruct
    return None if choice is None else new_part(RECONSTRUCTORS, choice, Stages())


def needs_virtual_channels(method: Method) -> bool:
    """Whether the method has a virtual sensor, and a classifier that would read its channels."""
    ignored = getattr(new_classifier(method, 1, 0), "ignores_distrusted", False)
    return method.reconstruct is not None and (method.retrain or not ignored)


def classifier_class(name: str) -> Callable[..., Any]:
    """A registered classifier, or one named by import path, such as `sklearn.svm.SVC`."""
    found: Any = part_class(CLASSIFIERS, name)
    if module_of(name) and issubclass(found, RegressorMixin | ClusterMixin | OutlierMixin):
        raise InputError(f"{name} is not a classifier: it does not predict the labels it is given.")
    return found


def filled_in(method: Method, channels: int, seed: int) -> dict[str, Any]:
    """The arguments that the method's classifier gets unless its settings name them."""
    offered = {
        "n_channels": channels,
        "step_ms": method.preprocess.step_ms,
        "random_state": seed,
        "electrodes": method.features.layout,
    }
    parameters = inspect.signature(classifier_class(method.classifier.name)).parameters
    return {name: value for name, value in offered.items() if name in parameters}


def new_classifier(method: Method, channels: int, seed: int) -> Any:
    """The method's estimator for this many channels, with its settings checked."""
    choice, filled = method.classifier, filled_in(method, channels, seed)
    part = classifier_class(choice.name)
    estimator = part(**{**filled, **checked(part, choice.options, f"the classifier {choice.name}")})
    if hasattr(estimator, "_parameter_constraints"):
        try:
            estimator._validate_params()
        except ValueError as error:
            raise InputError(str(error)) from None
    return estimator


def control_choice(method: Method, estimator: Any) -> Choice:
    """The method's controller, or else the classifier's own, or else `threshold`.

    A setting of the classifier's own controller also reaches another that has it.
    """
    own = estimator.control() if hasattr(estimator, "control") else Choice(name="threshold")
    name = method.control.name or own.name
    taken = inspect.signature(part_class(CONTROLLERS, name)).parameters
    offered = {setting: value for setting, value in own.options.items() if setting in taken}
    return Choice(name=name, **{**offered, **method.control.options})


def new_controller(choice: Choice) -> Controller:
    """The controller of a `control_choice`, with its settings checked."""
    controller = new_part(CONTROLLERS, choice, Stages())
    return OutsideController(controller) if module_of(choice.name) else controller
