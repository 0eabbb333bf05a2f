"""`Entry`: a stored recording's labels and metadata."""

from dataclasses import dataclass
from typing import Any

from myoguard.core.recording import Recording, Trial
from myoguard.storage.artifacts.artifact import Artifact


@dataclass(frozen=True, eq=False)
class Entry:
    """What is known of a stored recording without reading its samples."""

    artifact: Artifact
    key: str
    dataset: str
    subject: str
    session: str
    name: str
    samples: int
    rate_hz: float
    unit: str
    channels: tuple[str, ...]
    modalities: tuple[str, ...]
    trials: tuple[Trial, ...]
    group: str
    envelope: bool
    simulated: bool
    fingerprint: str
    """A hash of the sample values alone, equal for identical recordings."""
    notes: dict[str, Any]
    raw: bool = False
    rest: str = ""

    @classmethod
    def of(cls, artifact: Artifact) -> "Entry":
        facts = {**artifact.attributes, **artifact.manifest["labels"]}
        facts.update(
            rate_hz=float(facts["rate_hz"]),
            channels=tuple(facts["channels"]),
            modalities=tuple(facts["modalities"]),
            trials=tuple(Trial(*trial) for trial in facts["trials"]),
        )
        return cls(artifact, artifact.key, **facts)

    def read(self) -> Recording:
        """The recording; its samples are read from the store as they are sliced."""
        shared = {name: getattr(self, name) for name in Recording.__annotations__}
        return Recording(**{**shared, "samples": self.artifact.array("emg")})
