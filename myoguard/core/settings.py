"""The settings of a method."""

from typing import Annotated, Any, Literal, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from myoguard.core.layout import RING, checked_layout


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )

    @field_validator("*", mode="before")
    @classmethod
    def _one_as_a_list(cls, value: Any, info: ValidationInfo) -> Any:
        is_list = get_origin(cls.model_fields[info.field_name or ""].annotation) is tuple
        return [value] if is_list and isinstance(value, str | int | float) else value


class Choice(BaseModel):
    """A registered part by name; its other keys are that part's own settings."""

    model_config = ConfigDict(extra="allow", frozen=True, use_attribute_docstrings=True)
    name: str

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class ControlChoice(Choice):
    name: str = ""


class Preprocess(Settings):
    highpass_hz: float = Field(default=0.0, ge=0)
    """Lower edge of the Butterworth filter; 0 for none. Envelopes are never filtered."""
    lowpass_hz: float = Field(default=0.0, ge=0)
    """Upper edge; 0 for none. Lowered to 90% of Nyquist where the rate cannot carry it."""
    order: int = Field(default=4, ge=1, le=40)
    """Order of the whole filter: a band-pass of order 20 has ten poles at each edge."""
    notch_hz: tuple[float, ...] = ()
    """Mains frequencies to notch out."""
    hampel: bool = False
    """Also take spectral peaks, such as mains, out with a Hampel filter."""
    window_ms: float = Field(default=200.0, ge=0)
    """Window length; 0 makes each trial one window."""
    step_ms: float = Field(default=50.0, gt=0)
    """Time from one window to the next."""


class Features(Settings):
    names: tuple[str, ...] = Field(default=("HTD",), min_length=1)
    """Features and groups of features."""
    rectify: bool = False
    """Compute them on the signal's magnitude."""
    layout: Annotated[str, AfterValidator(checked_layout)] = RING
    """Where the electrodes sit: `ring`, `rings:2x8`, `grid:4x16` or `none`. guard reads it."""


class Method(Settings):
    description: str = ""
    """One line for tables and reports."""
    preprocess: Preprocess = Preprocess()
    """Filter and windows."""
    features: Features = Features()
    """What the classifier reads."""
    detector: Choice | None = None
    """Which channels to distrust. `oracle` is told the contaminated ones."""
    reconstruct: Choice | None = None
    """The virtual sensor that replaces a distrusted channel."""
    classifier: Choice = Choice(name="lda")
    """A registered name, or the import path of any scikit-learn classifier."""
    vote: int = Field(default=1, ge=1)
    """Majority vote over this many decisions."""
    control: ControlChoice = ControlChoice()
    """What the hand does with them. By default `latch` for guard's classifier, else `threshold`."""
    retrain: bool = False
    """Fit again for each fault, on the training trials as contaminated and reconstructed."""
    drop_share: float | None = Field(default=None, gt=0, le=1)
    """Fit again without the channels that are flagged in this share of the training windows."""
    adapt: (
        Literal["no-labels", "one-gesture", "one-round", "refit", "round-alone", "running"] | None
    ) = None
    """What a study does with the trials that the split `later-sessions` sets aside for adapting."""
    clean_only: bool = False
    """A reference that is scored on clean signals alone."""
