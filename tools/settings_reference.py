"""Write docs/settings.md from the schema and the registries: python tools/settings_reference.py"""

import inspect
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from myoguard.core.registry import Registry
from myoguard.core.settings import Features, Method, Preprocess
from myoguard.guard.adaptation_parameters import AdaptationParameters
from myoguard.guard.parameters import ClassifierParameters, DetectorParameters, SpotterParameters
from myoguard.methods.catalog import definitions, method_named
from myoguard.stages.classify.base import CLASSIFIERS
from myoguard.stages.contaminate.base import CONTAMINANTS
from myoguard.stages.control.base import CONTROLLERS
from myoguard.stages.detect.base import DETECTORS
from myoguard.stages.reconstruct.base import RECONSTRUCTORS
from myoguard.study.settings import (
    ContaminantChoice,
    Contamination,
    ScoreSettings,
    StudySettings,
    Wearer,
)
from myoguard.study.splits.base import SPLITS

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"
TABLES: dict[str, type[BaseModel]] = {
    "Top level": StudySettings,
    "`[contamination]`": Contamination,
    "An entry of `contamination.contaminants`": ContaminantChoice,
    "`[score]`": ScoreSettings,
    "`[score.wearer]`": Wearer,
    "`[method.NAME]`": Method,
    "`[preprocess]`": Preprocess,
    "`[features]`": Features,
    "guard's `detector.parameters`": DetectorParameters,
    "guard's `classifier.parameters`": ClassifierParameters,
    "guard's `classifier.spotter`": SpotterParameters,
    "guard's `classifier.adaptation`": AdaptationParameters,
}
PARTS: dict[str, Registry[Any]] = {
    "Contaminants": CONTAMINANTS,
    "Splits": SPLITS,
    "Detectors": DETECTORS,
    "Reconstructions": RECONSTRUCTORS,
    "Classifiers": CLASSIFIERS,
    "Controllers": CONTROLLERS,
}
FILLED_IN = {"n_channels", "electrodes", "step_ms", "random_state"}


def shown(value: Any) -> str:
    value = getattr(value, "name", value)
    return (
        ""
        if value in (None, "", ()) or isinstance(value, BaseModel | dict)
        else f"`{json.dumps(value)}`"
    )


def table(title: str, header: tuple[str, ...], rows: list[tuple[str, ...]]) -> Iterator[str]:
    yield f"\n## {title}\n"
    for row in (header, ("---",) * len(header), *rows):
        yield "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row) + " |"


def part_row(name: str, part: Callable[..., Any]) -> tuple[str, ...]:
    settings = [
        f"`{each.name}`"
        + ("" if each.default is None else f" = {json.dumps(each.default, default=str)}")
        for each in inspect.signature(part).parameters.values()
        if each.default is not each.empty and each.name not in FILLED_IN
    ]
    return f"`{name}`", (part.__doc__ or "").split("\n\n")[0], ", ".join(settings)


def lines() -> Iterator[str]:
    yield "# Settings\n"
    yield "Every setting of a [study file](studies.md)."
    yield "`tools/settings_reference.py` writes this page from the schema."
    for title, model in TABLES.items():
        rows = [
            (
                f"`{name}`",
                "required"
                if field.is_required()
                else shown(field.get_default(call_default_factory=True)),
                field.description or "",
            )
            for name, field in model.model_fields.items()
        ]
        yield from table(title, ("Setting", "Default", "Meaning"), rows)
    for title, registry in PARTS.items():
        parts = {
            name: getattr(registry[name], "spoil", registry[name]) for name in registry.names()
        }
        rows = [part_row(name, part) for name, part in parts.items()]
        yield from table(title, ("Name", "What it is", "Settings and defaults"), rows)
    rows = [(f"`{name}`", method_named(name).description) for name in definitions()]
    yield from table("Methods", ("Name", "What it is"), rows)


if __name__ == "__main__":
    PAGE.write_text("\n".join(lines()) + "\n", encoding="utf-8")
