"""The controller that judges each window by its confidence."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveInt

from myoguard.core.decisions import Reason
from myoguard.core.vote import Vote
from myoguard.stages.control.base import CONTROLLERS, Control, Evidence


@CONTROLLERS.register("threshold")
@dataclass(frozen=True)
class Threshold:
    """Accepts what the classifier does not reject, from a confidence of `min_confidence`.

    With `vote`, the latest so many results vote, and a rejection is a ballot too. That is the
    order in which LibEMG applies the two.
    """

    min_confidence: Annotated[float, Field(ge=0, le=1)] = 0.0
    vote: PositiveInt = 1

    def start(self, step_ms: float, rest: int | None, channels: int) -> Control:
        vote = Vote(self.vote)

        def control(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
            seen, rejection = evidence.recognition, evidence.effort.shape[1]
            unsure = seen.confidence < self.min_confidence
            if seen.rejected is not None:
                unsure |= seen.rejected
            winner = vote(np.where(unsure, rejection, seen.gesture), evidence.first)
            lost = winner == rejection
            return np.where(lost, seen.gesture, winner), lost * int(Reason.UNSURE)

        return control
