"""Classifying a column by its title and unit."""

import re

from myoguard.datasets.sheet import SECONDS, Column, Role

VOLTS = {"V": 1e9, "mV": 1e6, "µV": 1e3, "nV": 1.0}
"""Each unit of voltage, in nanovolts."""
_SPELLINGS = {
    "V": "v volt volts",
    "mV": "mv mvolt mvolts millivolt millivolts",
    "µV": "uv μv uvolt uvolts microvolt microvolts",
    "nV": "nv",
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millis millisec millisecs millisecond milliseconds",
    "µs": "us μs usec micros microsec microsecond microseconds",
    "ns": "ns nanosec nanosecond nanoseconds",
    "min": "min minutes",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_PREFIXES = ("m", "u", "μ", "milli", "micro", "nano")
_MECHANICAL = re.compile(
    r"g|mg|n|kn|n[ .*·]?m{1,2}|[mc]?m(/s(\^?2|²)?)?|(deg|degrees?|grad|°|rad)(/s(ec)?)?|dps|kg"
    r"|lbs?|°c|[uμm]t|k?pa|bpm|hz|kgf|lbf|newtons?|mmhg|cmh2o|psi|m?l/(s|min)|k?ohms?"
    r"|microsiemens|rpm"
)
# As in `Gastrocnemius (MG)`: the medial head, and neither metres nor milligrams.
_MEDIAL = ("M", "MG")
_NEUTRAL = re.compile(r"a\.?u\.?|adc|counts?|raw|bits?|lsb|%|%mvc|-+|n/a|none|#|no[ _]?units?|\*")

# Whole names, once case, digits and punctuation are gone.
_NAMES: dict[Role, str] = {
    "time": "t ts times timestamps zeit temps tiempo tempo czas tijd sec secs seconds ms millis",
    "counter": "index sampleindex rowindex n no nr idx id row seq nseq sample samples "
    "unnamed tick ticks count",
    "repetition": "rep reps repetition repetitions rerepetition trial cycle",
    "label": "label labels class classes gesture gestures stimulus restimulus movement motion "
    "target activity action pose grasp posture category",
    "other": "age sex gender height weight year month day hour minute samplerate samplingrate",
}
_OTHER_SIGNALS = (
    "acc accel accelerometer acceleration accx accy accz gyr gyro gyroscope gyrox gyroy gyroz "
    "magnetometer magx magy magz imu quat quaternion orientation roll pitch yaw euler force forces "
    "torque moment cop load loadcell dynamometer pressure fsr angle angles gonio goniometer glove "
    "position velocity temperature footswitch ecg ekg eog eeg eda gsr ppg resp respiration spo "
    "flow airflow"
)
# Any word of a name.
_WORDS: dict[Role, str] = {
    "time": "time timestamp datetime elapsed",
    "counter": "counter frame framecount subframe packet package sequence",
    "other": f"{_OTHER_SIGNALS} trigger trig sync marker markers event events annotation "
    "annotations status battery batt vbat rssi digital switch subject participant session date "
    "comment comments note notes threshold",
}
# Short forms that are also words, or muscles such as the adductor magnus, count only at the end.
_AXIS = re.compile(r"(^| )([agfmq][xyz]|qw|(mag|axis) [xyz]|[xyz] axis)$|^(mag|temp)$")
_BY_NAME = {word: role for role, words in _NAMES.items() for word in words.split()}
_IDENTIFIER = re.compile(r"(^| )(id|uid|uuid|idx)$|^(user|window|device|sensor|file|record)id$")


def plain_unit(unit: str) -> str:
    """One spelling for each unit of voltage and time; any other as it is."""
    unit = unit.strip().strip("[]()").strip()
    return _UNITS.get("".join(unit.casefold().split()), unit)


def is_unit(text: str) -> bool:
    word = plain_unit(text).casefold()
    return word in _UNITS or bool(_MECHANICAL.fullmatch(word) or _NEUTRAL.fullmatch(word))


def named_column(title: str, unit: str = "") -> Column:
    """The column under a title such as `Biceps (mV)`."""
    name = " ".join(title.split())
    bracketed = re.fullmatch(r"(.+?) ?(?:[(\[]([^()\[\]]+)[)\]]|[,/] ?(\w+))", name)
    stated = bracketed and (bracketed[2] or bracketed[3])
    if bracketed and stated and is_unit(stated) and stated not in _MEDIAL:
        name, unit = bracketed[1], unit or stated
    words = title_words(name)
    # `mV` and `milliSec` have been split at their capitals.
    if len(words) > 1 and words[-2] in _PREFIXES and "".join(words[-2:]) in _UNITS:
        words[-2:] = ["".join(words[-2:])]
    if not unit and words and words[-1] in _UNITS and (len(words) > 1 or len(words[0]) > 1):
        unit = words[-1] if len(words[-1]) > 1 or words[-1] in "sv" else ""
    unit = plain_unit(unit)
    return Column(name, unit, _role(name, words, unit))


def title_words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def family(column: Column) -> str:
    """`ch#` for each of `ch1`, `ch2` and `ch3`; empty for a title without a number."""
    return re.sub(r"\d+", "#", column.name.casefold()) if re.search(r"\d", column.name) else ""


def _role(name: str, words: list[str], unit: str) -> Role:
    found = {role for role, known in _WORDS.items() if set(known.split()) & set(words)}
    joined = "".join(words)
    if unit in SECONDS and (len(words) < 2 or not re.search(r"\d_?s$", name.casefold())):
        return "time"
    if "time" in found:
        return "time"
    if "mmg" in words:
        return "mmg"
    if _MECHANICAL.fullmatch(unit.casefold()):
        return "other"
    if any(word.endswith(("emg", "exg")) or word.startswith("emg") for word in words):
        # An amplifier's name may stand before all its columns, as in `EMG 1: ACC.X`.
        return "other" if "other" in found and "emg" not in words[-1] else "emg"
    if "counter" in found and unit not in VOLTS:
        return "counter"
    if "other" in found or _AXIS.search(" ".join(words)):
        return "other"
    numbered = bool(re.search(r"\d", name)) and joined != "unnamed"
    if not numbered and unit not in VOLTS:
        stem = re.sub(r"(?<=...)(id|name|number|num|no|nr|code|label|type)$", "", joined)
        if role := _BY_NAME.get(joined) or _BY_NAME.get(stem):
            return role
        if _IDENTIFIER.search(" ".join(words)) or joined in ("min", "max"):
            return "other"
    return "unknown"


def is_other_signal(name: str) -> bool:
    """Whether a name says force, motion or another sensor, as opposed to mere bookkeeping."""
    return named_column(name).role == "other" and bool(
        {*title_words(name)} & {*_OTHER_SIGNALS.split()}
    )
