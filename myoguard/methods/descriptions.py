"""Parts as keys see them: every argument that a part receives, and which code it is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from myoguard.core.registry import Registry
from myoguard.core.settings import Choice, Features, Method
from myoguard.methods.import_paths import module_of, part_class
from myoguard.methods.notebook_code import is_from_notebook, notebook_digest
from myoguard.methods.options import with_defaults
from myoguard.methods.outside_code import code_digest
from myoguard.methods.parts import (
    Stages,
    control_choice,
    filled_in,
    new_classifier,
    new_part,
)
from myoguard.stages.classify.base import CLASSIFIERS
from myoguard.stages.contaminate.base import CONTAMINANTS
from myoguard.stages.control.base import CONTROLLERS
from myoguard.stages.detect.base import DETECTORS, ORACLE
from myoguard.stages.features.base import FEATURES, expand
from myoguard.stages.reconstruct.base import RECONSTRUCTORS
from myoguard.stages.score.metrics import METRICS


@dataclass(frozen=True, eq=False)
class Part:
    """A part with its settings. A key holds its `description`, which follows from `choice`."""

    choice: Choice
    description: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class FeatureSet:
    """Features with their settings, and likewise their `description`."""

    settings: Features
    description: Mapping[str, Any]


@dataclass
class Describer:
    """Describes the parts of one study.

    A built-in part counts by its version. A part from outside counts by its code and by that of
    the study's plugins, any of which may have shaped it.
    """

    plugins: tuple[str, ...] = ()
    """The modules of the study's plugins."""
    outside: dict[str, str] = field(default_factory=dict)
    """The `code_digest` of each outside module that was met, for the workers to compare."""

    def features(self, settings: Features) -> FeatureSet:
        """The features, with each one's version or, for a user's own, its code."""
        codes = {
            name: self._outside(feature.function.__module__) | _if_typed(feature.function)
            if feature.function
            else FEATURES.version(name)
            for name, feature in expand(settings.names).items()
        }
        return FeatureSet(settings, {**settings.model_dump(), "version": codes})

    def metrics(self, names: list[str]) -> dict[str, int]:
        """Each metric's version."""
        return {name: METRICS.version(name) for name in names}

    def contaminant(self, choice: Choice) -> Part:
        spoil = CONTAMINANTS[choice.name].spoil
        return Part(choice, self._described(CONTAMINANTS, choice, spoil))

    def detector(self, choice: Choice) -> Part:
        if choice.name == ORACLE:
            return Part(choice, {"name": ORACLE})
        return self._with_borrowed(DETECTORS, choice)

    def reconstructor(self, choice: Choice) -> Part:
        return self._with_borrowed(RECONSTRUCTORS, choice)

    def controller(self, method: Method) -> Part:
        choice = control_choice(method, new_classifier(method, 1, 0))
        return self._with_borrowed(CONTROLLERS, choice)

    def classifier(self, method: Method, channels: int, seed: int) -> Part:
        """The classifier, also with the arguments that `filled_in` gives it."""
        choice = method.classifier
        if choice.name in CLASSIFIERS:
            part, filled = CLASSIFIERS[choice.name], filled_in(method, channels, seed)
            return Part(choice, self._described(CLASSIFIERS, choice, part, filled))
        part, version = self._imported(CLASSIFIERS, choice.name)
        # It may wrap a built-in one.
        version["classifiers"] = {name: CLASSIFIERS.version(name) for name in CLASSIFIERS.names()}
        filled = filled_in(method, channels, seed)
        return Part(choice, {**_arguments(choice, part, filled), "version": version})

    def _imported(
        self, registry: Registry[Any], name: str
    ) -> tuple[Callable[..., Any], dict[str, Any]]:
        """The class at an import path, and the digests of its code."""
        module = module_of(name)
        self._outside(module)  # before the import, which must give the code as it is now
        part = part_class(registry, name)
        # A class is often defined elsewhere than it is named.
        return part, {**self._outside(module, part.__module__), **_if_typed(part)}

    def _with_borrowed(self, registry: Registry[Any], choice: Choice) -> Part:
        """A part, together with the contaminants and classifiers that it asks `Stages` for."""
        if module_of(choice.name):
            part, version = self._imported(registry, choice.name)
            return Part(choice, {**_arguments(choice, part, {}), "version": version})
        stages = Stages()
        new_part(registry, choice, stages)
        description = self._described(registry, choice, registry[choice.name])
        for name in stages.contaminants_lent:
            description[f"contaminant {name}"] = self.contaminant(Choice(name=name)).description
        for name in stages.classifiers_lent:
            lent = self._described(CLASSIFIERS, Choice(name=name), CLASSIFIERS[name])
            description[f"classifier {name}"] = lent
        return Part(choice, description)

    def _described(
        self,
        registry: Registry[Any],
        choice: Choice,
        part: Callable[..., Any],
        filled: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        """A registered part's arguments and version, and its code if it comes from outside."""
        version: Any = registry.version(choice.name)
        # `lda` is scikit-learn's class under a name and a version of ours.
        if part.__module__.partition(".")[0] not in ("myoguard", "sklearn"):
            version = {"stated": version, **self._outside(part.__module__), **_if_typed(part)}
        return {**_arguments(choice, part, filled or {}), "version": version}

    def _outside(self, *modules: str) -> dict[str, Any]:
        """The digests of these modules and of the study's plugins."""
        modules = (*modules, *self.plugins)
        for module in modules:
            if module not in self.outside:
                self.outside[module] = code_digest(module)
        return {"code": {module: self.outside[module] for module in modules}}


def _if_typed(part: Callable[..., Any]) -> dict[str, str]:
    """The digest of a part that was defined in a notebook, which can be done again at any time."""
    return {"typed": notebook_digest(part)} if is_from_notebook(part) else {}


def _arguments(
    choice: Choice, part: Callable[..., Any], filled: Mapping[str, Any]
) -> dict[str, Any]:
    """All that a part receives: its defaults, then what is filled in, then its settings."""
    return with_defaults(part, {**filled, **choice.model_dump(mode="json")})
