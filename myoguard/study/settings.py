"""The schema of a study file."""

from typing import Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from myoguard.core.settings import Choice, Settings

DETECTION_METRICS = ("detection_rate", "false_alarm_rate")
"""Scored for every method that has a detector."""


class ContaminantChoice(Choice):
    """A contaminant by name; keys besides these are its own settings."""

    snr_db: float | None = Field(default=None, ge=-120, le=120)
    """This contaminant's SNR, in place of the plan's."""
    onset_s: float = Field(default=0.0, ge=0, allow_inf_nan=False)
    """When it begins, from the start of each span."""
    duration_s: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    """How long it lasts; by default to the end of the span."""
    source: str | None = None
    """A data set in the store whose recording is the noise, for `ecg` and `motion`."""
    source_channel: PositiveInt = 1
    """The channel of `source`, counted from 1."""


class Contamination(Settings):
    contaminants: tuple[ContaminantChoice, ...] = ()
    """Names, or tables with a `name` and settings. Clean signal is always scored as well."""
    snr_db: tuple[float, ...] = ()
    """Each contaminant is tried at each SNR; without any, at its own default level."""
    channels: (
        Literal["cases", "random", "all", "per-span"] | tuple[tuple[PositiveInt, ...], ...]
    ) = "cases"
    """`cases`: the virtual-sensor paper's. `random`: for each of `counts`, that many channels,
    drawn per subject. `all`: every channel. `per-span`: in each span a random contaminant on 1 to
    C - 1 random channels, at an SNR against the span's own power. Or lists of channel numbers."""
    cases: tuple[PositiveInt, ...] = ()
    """Only these case numbers."""
    counts: tuple[PositiveInt, ...] = (1,)
    """Numbers of faulty channels, for `random`. Each is also its case's number."""
    span: Literal["recording", "trial", "subject"] | PositiveFloat = "recording"
    """What a contaminant is drawn anew for; a number is a segment length in ms."""
    normalise: bool = False
    """After the filter, scale each contaminated channel back to the clean one's full scale, as
    normalising over the whole recording does. A detector's own evidence is taken before that."""


class Wearer(Settings):
    piece_ms: PositiveFloat = 1400.0
    """For delays and wrong moves, test trials are cut into pieces this long and shuffled."""
    fade_ms: float = Field(default=100.0, ge=0)
    """Each piece fades into the next over this time. A delay counts from the fade's middle."""
    untaught_share: float = Field(default=0.4, gt=0, lt=1)
    """For stray moves, this share of the gestures besides rest is left out of training."""
    untaught: tuple[int | str, ...] = ()
    """Leave out these labels instead, such as those of daily activity."""
    contaminants: tuple[str, ...] = ()
    """Measure under these of the study's contaminants too, not on clean signal alone."""
    snr_db: tuple[float, ...] = ()
    """Only at these of their SNRs."""
    cases: tuple[PositiveInt, ...] = ()
    """Only in these of the study's cases."""


class ScoreSettings(Settings):
    metrics: tuple[str, ...] = ()
    """Metrics besides `accuracy` and `balanced_accuracy`."""
    every_ms: PositiveFloat | None = None
    """Score all methods at the same instants, this far apart; by default each at its windows."""
    settle_ms: PositiveFloat = 500.0
    """With `every_ms`, an instant counts once its trial has lasted this long."""
    with_clean: bool = False
    """Pool the clean test windows into each contaminated scenario's scores."""
    epochs: Literal["repetition", "session"] | PositiveFloat | None = None
    """Also score over time: per repetition, per session, or per this many seconds."""
    rest: int | str | None = None
    """The gesture that is rest, which is no move; by default `ingest --rest`, or as fitted."""
    wearer: Wearer = Wearer()
    """How `start_ms`, `stop_ms`, `wrong_moves`, `stray_moves` and `taught_moves` are measured."""


class StudySettings(Settings):
    name: str = Field(min_length=1)
    """Its name in the store; by default the file's."""
    description: str = ""
    """One line for the report."""
    seed: int = 0
    """Seeds every random draw, together with the labels of the unit of work."""
    methods: tuple[str, ...] = Field(min_length=1)
    """The methods to compare: built in, or defined under `method`."""
    contamination: Contamination = Contamination()
    """Which faults to inject."""
    sessions: tuple[str | int, ...] = ()
    """The sessions to use, earliest first. By default all, by recorded times or else by names."""
    split: Choice = Choice(name="repetitions")
    """Which trials train and which test."""
    score: ScoreSettings = ScoreSettings()
    """What to measure, and when."""
    plugins: tuple[str, ...] = ()
    """Python files (from the study file's folder) or modules that register your own parts."""
    method: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Your own methods, or changes to built-in ones. `base` names one to start from."""
    preprocess: dict[str, Any] = Field(default_factory=dict)
    """Changes to every method's preprocessing. A table under `method` wins over these."""
    features: dict[str, Any] = Field(default_factory=dict)
    """Changes to every method's features."""
    classifier: dict[str, Any] | str = Field(default_factory=dict)
    """Another classifier for every method, or settings for those classifiers that have them."""
    detector: dict[str, Any] | str | None = Field(default_factory=dict)
    """Likewise for the methods that have a detector; `none` takes it away."""
    reconstruct: dict[str, Any] | str | None = Field(default_factory=dict)
    """Likewise for the methods that have a virtual sensor."""
    vote: PositiveInt | None = None
    """Every method's vote."""
    sweep: dict[str, Any] = Field(default_factory=dict)
    """One setting of the methods with a list of values. Each method runs once for each."""
