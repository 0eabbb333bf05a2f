"""Every variable of every stage's artifact, declared once."""

from typing import NamedTuple

from myoguard.core.decisions import DECIDED, FIELDS, LABEL, Field

FORMAT_VERSION = 1

DERIVED = (
    "contaminate",
    "preprocess",
    "evidence",
    "detect",
    "reconstruct",
    "features",
    "classify",
    "score",
)
"""The stages of a study, in order. A run can make their artifacts again."""
SUMMARY_KINDS = ("receipt", "example")
"""What a run leaves of the artifacts that it does not keep. See `receipts.py`."""

SAMPLES = "samples"
"""The dtype that the samples came in."""


class Variable(NamedTuple):
    dims: tuple[str, ...]
    dtype: str
    meaning: str
    coordinate: bool = False


def _data(dims: str, dtype: str, meaning: str) -> Variable:
    return Variable(tuple(dims.split()), dtype, meaning)


def _coordinate(dims: str, dtype: str, meaning: str) -> Variable:
    return Variable(tuple(dims.split()), dtype, meaning, coordinate=True)


def _of_decisions(field: Field, *leading_dims: str) -> Variable:
    return Variable(
        (*leading_dims, *field.dims), field.dtype, field.meaning, field is FIELDS["end"]
    )


CLASSIFY_NAMES = {name: name for name in DECIDED} | {"gesture": "decision"}
"""The variable that holds each of a decision's fields. In a study, `gesture` is the truth."""

_CHANNEL = {"channel": _coordinate("channel", "str", "channel name")}
_TRIALS = {
    "start": _coordinate("trial", "int64", "first sample of the trial"),
    "end": _coordinate("trial", "int64", "index after the trial's last sample"),
    "gesture": _coordinate("trial", LABEL, "gesture held in the trial"),
    "repetition": _coordinate("trial", "int64", "repetition of the gesture"),
}
_WINDOWS = {
    "start": _coordinate("window", "int64", "first sample, in the subject's recordings joined"),
    "end": _of_decisions(FIELDS["end"]),
    "trial": _coordinate("window", "int64", "trial that holds the whole window; -1 for none"),
    "gesture": _coordinate("window", LABEL, "true gesture; -1 or empty where trial is -1"),
    "repetition": _coordinate("window", "int64", "repetition; -1 where trial is -1"),
}
_SCENARIOS = {
    "contaminant": _coordinate("scenario", "str", "contaminant, or none"),
    "snr": _coordinate("scenario", "float64", "SNR in dB; NaN for the contaminant's own level"),
    "case": _coordinate("scenario", "int64", "channel case; 0 for clean"),
}
_FEATURE = {"feature": _coordinate("feature", "str", "feature name")}
_SPANS = {
    "spoiled": _data("span channel", "bool", "whether the channel is spoiled in the span"),
    "span_start": _coordinate("span", "int64", "first sample of the span"),
    "span_end": _coordinate("span", "int64", "index after the span's last sample"),
    "kind": _coordinate("span", "str", "contaminant in the span"),
}
_GAIN = {
    "gain": _data("channel", "float32", "factor on the filtered signal, if the study normalises"),
}
_FEATURES = {
    **_GAIN,
    "features": _data("window channel feature", "float32", "feature values; NaN over a gap"),
    "amplitude": _data("window channel", "float32", "from which an effort is measured"),
    **_WINDOWS,
    **_CHANNEL,
    **_FEATURE,
}
_CLASSES = {
    "true": _coordinate("true", LABEL, "gesture that was held"),
    "predicted": _coordinate("predicted", LABEL, "gesture that was decided"),
}
PROMPTS = {
    "prompted": _coordinate("prompt", LABEL, "gesture that a Motion Test asked for"),
    "prompt_start": _coordinate("prompt", "int64", "sample at which it was asked for"),
    "prompt_end": _coordinate("prompt", "int64", "sample at which it was completed or timed out"),
    "onset_s": _data("prompt", "float64", "from the prompt to the movement's onset; NaN if none"),
    "selection_s": _data("prompt", "float64", "from onset to the first right decision, or NaN"),
    "completion_s": _data("prompt", "float64", "from onset to completion, or NaN"),
    "completed": _data("prompt", "bool", "enough right decisions came within the time limit"),
}

SCHEMA: dict[str, dict[str, Variable]] = {
    "recording": {
        "emg": _data("sample channel", SAMPLES, "samples as recorded; NaN in a gap"),
        "modality": _coordinate("channel", "str", "what the channel measures"),
        **_CHANNEL,
        **_TRIALS,
    },
    "contaminate": {
        "emg": _data("channel sample", "float32", "the subject's recordings joined and spoiled"),
        **_SPANS,
        **_CHANNEL,
        **_TRIALS,
    },
    "preprocess": {
        "emg": _data("channel sample", "float32", "the filtered signal, before rectification"),
        **_CHANNEL,
        **_WINDOWS,
    },
    "features": _FEATURES,
    "evidence": _FEATURES,
    "detect": {
        "flagged": _data("scenario window channel", "bool", "the window looks faulty"),
        "fault": _of_decisions(FIELDS["fault"], "scenario"),
        **_SCENARIOS,
        **_WINDOWS,
        **_CHANNEL,
    },
    "reconstruct": {
        "features": _data(
            "scenario window channel feature",
            "float32",
            "features of the virtual sensor; NaN where the real channel is trusted",
        ),
        "excerpt": _data(
            "scenario channel sample",
            "float32",
            "some seconds of the rectified virtual signal; NaN where the real channel is trusted",
        ),
        "sample": _coordinate("sample", "int64", "index in the subject's recordings joined"),
        **_SCENARIOS,
        **_WINDOWS,
        **_CHANNEL,
        **_FEATURE,
    },
    "classify": {
        **{CLASSIFY_NAMES[name]: _of_decisions(FIELDS[name], "scenario") for name in DECIDED},
        "assigned": _data("scenario window predicted", "bool", "every gesture that was assigned"),
        "predicted": _CLASSES["predicted"],
        **_SCENARIOS,
        **_WINDOWS,
    },
    "score": {
        "value": _data("scenario metric", "float64", "a fraction, or a time; NaN where undefined"),
        "confusion": _data("scenario true predicted", "int64", "count of scored decisions"),
        "sensitivity_specificity": _data(
            "scenario true predicted",
            "float64",
            "sensitivities on the diagonal, else specificities",
        ),
        "accuracy_at": _data("scenario coverage", "float64", "accuracy of the most confident"),
        "epoch_value": _data("scenario epoch metric", "float64", "the metrics, epoch by epoch"),
        "metric": _coordinate("metric", "str", "metric name"),
        "coverage": _coordinate("coverage", "float64", "share of decisions that is kept"),
        "epoch": _coordinate("epoch", "int64", "epoch in time order, from 0"),
        "session": _coordinate("epoch", "str", "session in which the epoch starts"),
        "faulty_channels": _coordinate("scenario", "float64", "channel count; NaN if it varies"),
        **_SCENARIOS,
        **_CLASSES,
    },
    "receipt": {**_SPANS, **_GAIN},
    "example": {
        "clean": _data("scenario sample", "float32", "the shown channel's filtered signal"),
        "contaminated": _data("scenario sample", "float32", "the same under the fault"),
        "reconstructed": _data("scenario sample", "float32", "the virtual sensor's excerpt"),
        "flagged": _data("scenario sample channel", "bool", "the latest window looks faulty"),
        "distrusted": _data("scenario sample channel", "bool", "the channel is distrusted"),
        "shown": _data("scenario", "int64", "index of the channel that the fault changes most"),
        "scenario": _coordinate("scenario", "int64", "position among the subject's scenarios"),
        "sample": _coordinate("sample", "int64", "index in the subject's recordings joined"),
    },
    "live": {
        **{name: _of_decisions(field) for name, field in FIELDS.items()},
        "latency_ms": _data("window", "float32", "from the last sample's arrival to the decision"),
        **_CHANNEL,
        **PROMPTS,
    },
}
