"""A fitted guard as the fields of `myoguard_constants`, which `myoguard_constants.h` declares."""

import math
from typing import Any

import numpy as np

from myoguard.core.decisions import NO_GESTURE
from myoguard.core.layout import partners
from myoguard.core.smoothing import pace
from myoguard.decoder.model import Decoder
from myoguard.decoder.pipeline import Pipeline
from myoguard.export.memory_plan import MemoryPlan, marks
from myoguard.guard.classifier import GuardClassifier
from myoguard.guard.detector import GuardDetector
from myoguard.guard.fit import familiarity
from myoguard.guard.model import ClassifierModel, Columns, DetectorModel, SpotterModel
from myoguard.guard.run import classify, features, spot
from myoguard.stages.control import command, switch
from myoguard.stages.control.latch import Latch

Fields = dict[str, Any]

LANES = 16
_SPARE_STEPS = 2  # in the ring of samples, so that a decision may be late
_LEAST_NORMAL = np.finfo(np.float32).tiny


def constants_of(decoder: Decoder) -> Fields:
    """For a decoder that `require_exportable` lets pass."""
    trial = MemoryPlan()
    _constants(decoder, trial)
    return _constants(decoder, MemoryPlan(trial.most_shared))


def _constants(decoder: Decoder, memory: MemoryPlan) -> Fields:
    pipeline, channels = decoder._fitted(), len(decoder.channels)
    windows, classifier, rest = pipeline.preprocessor, pipeline.classifier, pipeline.efforts.rest
    assert isinstance(pipeline.detector, GuardDetector)
    ring = windows.width + _SPARE_STEPS * windows.step
    fields = {
        "channels": channels,
        "gestures": len(decoder.gestures),
        "rest": NO_GESTURE if rest is None else rest,
        "rate_hz": decoder.rate,
        "width": windows.width,
        "step": windows.step,
        "channel_names": decoder.channels,
        "gesture_names": tuple(map(str, decoder.gestures)),
        "ring": ring,
        **memory.kept(ring=ring * channels, fault=channels, trusted=marks(channels)),
        "features": _features(pipeline, memory),
        "detector": _detector(pipeline.detector.model, memory),
        "classifier": _classifier(classifier.estimator.model_, channels, memory),
        "watch": _watch(classifier.estimator, memory),
        "spotter": _spotter(classifier.estimator, memory),
        "control": _control(pipeline, decoder.sleep_s, memory),
    }
    return fields | {"floats": memory.floats}


def _floats(**arrays: Any) -> Fields:
    """As float32. A subnormal number is slow, and is 0 here."""
    rounded = {name: np.asarray(values, np.float32) for name, values in arrays.items()}
    return {name: each * (abs(each) >= _LEAST_NORMAL) for name, each in rounded.items()}


def _whole(dtype: type, **arrays: Any) -> Fields:
    return {name: np.asarray(values).astype(dtype) for name, values in arrays.items()}


def _lanes(size: int) -> int:
    return size + -size % LANES


def _padded(values: np.ndarray, *axes: int, fill: float = 0) -> np.ndarray:
    widths = [(0, -size % LANES * (axis in axes)) for axis, size in enumerate(values.shape)]
    return np.pad(values, widths, constant_values=fill)


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct ones of (..., value) in float32, and (...,) which of them each is."""
    flat = rows.astype(np.float32).reshape(-1, rows.shape[-1])
    distinct, which = np.unique(flat, axis=0, return_inverse=True)
    return distinct, which.reshape(rows.shape[:-1])


def _features(pipeline: Pipeline, memory: MemoryPlan) -> Fields:
    windows, fill = pipeline.preprocessor, pipeline.classifier.fill
    channels, plan = len(fill), features.plan_for(windows.width, windows.rate_hz)
    partner = partners(pipeline.method.features.layout, channels)
    samples, bins = len(plan.taper), int(plan.edges[-1])
    terms, found = (bins + 1) // 2, bins if samples % 2 else samples // 4 + 1
    places = np.arange(2 * terms).reshape(-1, 2).T  # the even samples, and the odd ones
    angles = 2 * np.pi * places[..., None] * np.arange(found) / samples
    memory.next_stage()
    return {
        "count": fill.shape[1],
        "thinning": plan.thinning,
        "samples": samples,
        "half_drift": plan.half_drift,
        "bins": bins,
        "bands": len(plan.edges) - 1,
        "reach": partner.shape[1],
        **_whole(np.uint16, edges=plan.edges),
        **_whole(np.int16, partner=partner),
        "terms": terms,
        "found": found,
        **_floats(taper=plan.taper, fill=fill),
        **_floats(basis=_padded(np.stack([np.cos(angles), np.sin(angles)]), 3)),
        **memory.kept(values=fill.size),
        **memory.working(series=2 * channels * samples, energy=2 * channels, raw=windows.width),
        **memory.working(work=max(samples, bins + 4 * (terms + _lanes(found)))),
    }


def _columns(columns: Columns) -> Fields:
    return {
        "count": len(columns.source),
        **_whole(np.uint16, source=columns.source),
        **_whole(np.uint8, one=columns.owners[0], other=columns.owners[1], logged=columns.logged),
        **_floats(floor=columns.floor, centre=columns.centre, gain=1 / columns.scale),
    }


def _detector(model: DetectorModel, memory: MemoryPlan) -> Fields:
    shapes, patterns, conditions = model.shapes, model.patterns, model.conditions
    channels, modelled, count = patterns.levels.shape
    columns, postures, owns = len(model.columns.source), shapes.usual.shape[1], shapes.own.shape[1]
    rows, (levels, couplings) = _distinct(np.stack([patterns.levels, patterns.couplings]))
    memory.next_stage()
    return {
        "columns": _columns(model.columns),
        **_whole(np.uint8, dead=model.dead, may_be_flat=model.may_be_flat),
        "pace": model.pace,
        "postures": postures,
        "owns": owns,
        "signs": len(shapes.signed),
        **_whole(np.uint16, own=shapes.own, sign=shapes.signed, levels=levels, couplings=couplings),
        **_floats(whiteners=shapes.whiteners, means=shapes.means.transpose(0, 2, 1)),
        **_floats(zeros=shapes.zeros, usual=shapes.usual, rows=rows),
        **_named(shapes, "own_weight noise variance"),
        "patterns": count,
        **_floats(**_named(patterns, "narrowness sharpness heights")),
        "modelled": modelled,
        **_whole(np.uint8, shaped=conditions.shaped > 0),  # or else it has only `shapeless`
        **_floats(odds=np.append(conditions.shaped + conditions.shapeless, 1)),
        **_floats(**_named(conditions, "coupled doubt onset")),
        **_named(conditions, "muting ending weight"),
        **memory.kept(mean=columns, counts=columns, belief=channels * (modelled + 1)),
        **memory.working(values=columns, trust=channels, compared=3 * channels * postures),
        **memory.working(likelihoods=channels * (modelled + 1) * count, mixed=channels * count),
        **memory.working(work=count + max(3 * count, 2 * owns)),
    }


def _named(group: Any, names: str) -> Fields:
    return {name: getattr(group, name) for name in names.split()}


def _scorer(model: ClassifierModel | SpotterModel, channels: int, memory: MemoryPlan) -> Fields:
    subspace, scorer = model.subspace, model.scorer
    count, size = map(_lanes, scorer.centres.shape)
    return {
        "columns": _columns(model.columns),
        "size": size,
        "count": count,
        "outputs": scorer.weights.shape[1],
        **_floats(
            directions=_padded(subspace.directions, 1),
            inflation=_padded(subspace.inflation, 0, fill=2),
            whitener=_padded(scorer.whitener, 0, 1),
            centres=_padded(2 * scorer.centres.T, 0, 1),
            lengths=_padded(scorer.lengths, 0),
            weights=_padded(scorer.weights, 0, 1),
        ),
        **memory.kept(factor=size * (size + 1) // 2, factored=marks(channels)),
        **memory.working(values=len(model.columns.source), point=size, white=size),
        **memory.working(products=count, closeness=count),
    }


def _classifier(model: ClassifierModel, channels: int, memory: MemoryPlan) -> Fields:
    lookalikes, gestures = model.lookalikes, model.scorer.weights.shape[1]
    memory.next_stage()
    scorer = _scorer(model, channels, memory)
    return {
        "scorer": scorer,
        **_floats(**model.expectations._asdict()),
        **_named(model.following, "weight pace"),
        "change": model.following.switch,
        "reads": len(lookalikes.read),
        **_whole(np.uint16, read=lookalikes.read),
        **_floats(slopes=lookalikes.slopes.T, borders=lookalikes.borders.T, kept=lookalikes.kept),
        "least_odds": classify.LEAST_ODDS,
        "most_odds": classify.MOST_ODDS,
        **memory.kept(belief=gestures, mean=scorer["size"], products=scorer["count"]),
        **memory.kept(latest=_lanes(gestures), held=_lanes(gestures)),
    }


def _watch(classifier: GuardClassifier, memory: MemoryPlan) -> Fields:
    calibration = classifier.memory_
    if not (calibration and classifier.watched_ and classifier.caution):
        return {"placements": 0}
    watch = familiarity.Watch(calibration, classifier.watched_, classifier.step_ms)
    (templates, levels), weights = classifier.watched_, calibration.profile_weights
    count, _, channels, parts = templates.profiles.shape
    # Turning the band by whole electrodes only renumbers the rows.
    rows, which = _distinct(templates.profiles.swapaxes(1, 2).reshape(count, channels, -1))
    read, part = np.nonzero(weights)
    rates = familiarity.STRANGE_RATES if levels else familiarity.RATES
    memory.next_stage()
    fields = {
        "placements": count,
        **_named(watch, "length pace rest_level"),
        "rest": calibration.rest,
        **_named(templates, "tails effort_spread"),
        **_named(calibration.parameters, "turned_gain strange_share"),
        "least_rate": rates[0],
        "most_rate": rates[1],
        "resting_rate": familiarity.RESTING_RATE,
        "fullest": familiarity.FULLEST,
        "reads": len(read),
        **_whole(np.uint8, read=read, part=part, owners=calibration.profile_owners),
        **_floats(floor=calibration.floor[read], weights=weights[read, part] / watch.length),
        **_floats(rows=rows),
        **_whole(np.uint16, templates=which),
        **memory.kept(block=channels * parts, block_trusted=marks(channels)),
        **memory.kept(sums=count, profile=channels * parts, trusted=marks(channels)),
        **memory.working(work=count + channels * (parts + 1)),
    }
    if levels:
        fields |= _floats(**_named(levels, "means spreads gaps")) | _named(
            levels, "heard free_effort"
        )
    return fields


def _spotter(classifier: GuardClassifier, memory: MemoryPlan) -> Fields:
    if classifier.spotter_ is None:
        return {"brief": False}
    model, channels = classifier.spotter_.cautious(classifier.caution), classifier.n_channels
    history, timing = spot.new_history(model.timing, channels), model.timing
    memory.next_stage()
    return {
        **_named(classifier.spotter_, "brief wakes"),
        "scorer": _scorer(model, channels, memory),
        **_whole(np.int16, codes=model.codes),
        **timing._asdict(),
        "steps": len(history.amplitudes),
        "bar": model.bar,
        "most_doubt": spot.MOST_DOUBT,
        **memory.kept(**{name: each.size for name, each in history._asdict().items()}),
        **memory.working(description=channels * (timing.slices + timing.pairs)),
        **memory.working(usable=marks(channels), scores=_lanes(len(model.codes))),
    }


def _control(pipeline: Pipeline, sleep_s: float | None, memory: MemoryPlan) -> Fields:
    assert isinstance(pipeline.controller, Latch)
    step_ms, scale = pipeline.preprocessor.step_ms, pipeline.efforts.scale()
    gestures, channels = scale.rise.shape
    bars = pipeline.controller.bars(step_ms, pipeline.efforts.rest, channels)._asdict()
    del bars["rest"]
    memory.next_stage()
    return {
        **bars,
        "most_idle": min(math.ceil(1000 * sleep_s / step_ms), 2**31 - 1) if sleep_s else 0,
        "relaxed": switch.RELAXED,
        "least_rise": command.LEAST_RISE,
        "dead_band": command.DEAD_BAND,
        "intensity_pace": pace(step_ms, command.INTENSITY_MS),
        "speed_pace": pace(step_ms, command.SPEED_MS),
        "envelope": pipeline.preprocessor.envelope,
        **_floats(rises=scale.rise, **_named(scale, "floor resting weights")),
        **memory.kept(levels=channels, counts=channels),
        **memory.working(amplitudes=channels, efforts=gestures),
    }
