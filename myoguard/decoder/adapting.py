"""Adapting a decoder's pipeline."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoguard.core.finding import Finding
from myoguard.core.recording import Gesture
from myoguard.decoder.intensity import amplitudes
from myoguard.decoder.pipeline import Pipeline
from myoguard.methods.adapting import memory_of
from myoguard.methods.fitting import FittedParts
from myoguard.stages.control.effort import Efforts


def parts_of(pipeline: Pipeline) -> FittedParts:
    return FittedParts(pipeline.detector, pipeline.reconstructor, pipeline.classifier)


def with_parts(pipeline: Pipeline, parts: FittedParts) -> Pipeline:
    """The pipeline with adapted parts.

    Each gesture's effort takes its new pattern but keeps its size. So an intensity of 1 still
    means the calibrated effort, however gently the wearer moved while guard adapted.
    """
    assert parts.classifier is not None
    memory, nothing = memory_of(parts), np.empty(0)
    settings, preprocessor = pipeline.method.features, pipeline.preprocessor
    sizes = amplitudes(settings, preprocessor, memory.features(), nothing, nothing)
    usual = Efforts.fit(sizes, memory.codes).usual
    growth = np.ma.median(np.ma.masked_invalid(np.sort(usual) / np.sort(pipeline.efforts.usual)), 1)
    efforts = Efforts(usual / growth.filled(1)[:, None])
    return replace(pipeline, detector=parts.detector, classifier=parts.classifier, efforts=efforts)


def named(finding: Finding, gestures: Sequence[Gesture], channels: Sequence[str]) -> Finding:
    """The finding with the user's labels and names in the place of codes and indices."""
    return replace(
        finding,
        gestures=tuple(gestures[int(code)] for code in finding.gestures),
        faulty=tuple(channels[int(index)] for index in finding.faulty),
    )
