"""The protocol of a guided capture: what is asked when, and which samples that labels."""

import math
from bisect import bisect_right
from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple

from myoguard.core.errors import InputError
from myoguard.core.recording import Gesture
from myoguard.datasets.sources.base import Mark
from myoguard.datasets.sources.marks import BRIEF_S, DAILY, WAKE, gestures_of, rest_among

LEAD_IN_S = 5.0
"""The quality check and a countdown."""
ACTIVITY_S = 20.0
"""Of each activity that is to be ignored."""
BRIEF_TRIAL_S, _BRIEF_LATE_S = 2.0, 0.3  # the simulated user takes this long to begin
_MOST_CUES = 100_000


class Cue(NamedTuple):
    start_s: float
    end_s: float
    gesture: Gesture
    repetition: int
    """0 in the lead-in, which is not labelled."""
    holding: bool
    """It asks for something other than rest."""
    kind: Literal["held", "brief", "activity"] = "held"


class Protocol:
    """Each repetition runs through all gestures, so that drift and fatigue reach them alike.

    Times are counted in samples received, so labels cannot drift away from the signal.
    """

    def __init__(
        self,
        gestures: Sequence[Gesture],
        repetitions: int = 4,
        hold_s: float = 3.0,
        rest_s: float = 2.0,
        reaction_s: float = 0.6,
        only: Collection[tuple[Gesture, int]] | None = None,
        brief: bool = False,
        wake: Gesture | None = None,
        ignore: Sequence[Gesture] = (),
    ) -> None:
        """With `only`, just the trials with these gestures and repetitions are cued.

        `brief` gestures are made once after their cue, and so is `wake`, in each repetition. Each
        activity to `ignore` is cued once, at the end.
        """
        rounds = [*gestures, *([] if wake is None else [wake])]
        if len(set(map(str, [*rounds, *ignore]))) < len(rounds) + len(ignore):
            raise InputError("A name stands twice in --gestures, --wake and --ignore. Rename one.")
        if not 0 < repetitions * max(len(rounds), 1) <= _MOST_CUES:
            raise InputError(
                f"--repetitions is {repetitions}. Give 1 or more, for at most {_MOST_CUES} trials."
            )
        for option, value, least in (
            ("hold", hold_s, 0.1),
            ("rest", rest_s, 0),
            ("reaction", reaction_s, 0),
        ):
            if not least <= value < math.inf:
                raise InputError(f"--{option} is {value:g}. Give {least:g} seconds or more.")
        self.gestures, self.repetitions = tuple(gestures), repetitions
        self.settings = {"hold_s": hold_s, "rest_s": rest_s, "reaction_s": reaction_s}
        self.brief, self.wake, self.ignore = brief, wake, tuple(ignore)
        self._rest = rest = rest_among([*rounds, *ignore])
        self.cues = [Cue(0.0, LEAD_IN_S, rest, 0, False)]
        asked: list[tuple[Gesture, int, Any, float]] = []
        for repetition in range(1, repetitions + 1):
            for gesture in rounds:
                is_short = gesture == wake or (brief and gesture != rest)
                how = ("brief", BRIEF_TRIAL_S) if is_short else ("held", hold_s)
                asked.append((gesture, repetition, *how))
        asked += [(each, 1, "activity", ACTIVITY_S) for each in ignore]
        for gesture, repetition, kind, seconds in asked:
            if only is None or (gesture, repetition) in only:
                at_s = self.cues[-1].end_s
                self.cues.append(Cue(at_s, at_s + seconds, gesture, repetition, True, kind))
                if rest_s:
                    at_s += seconds
                    self.cues.append(Cue(at_s, at_s + rest_s, rest, repetition, False))
        self.seconds = self.cues[-1].end_s

    def at(self, seconds: float) -> tuple[Cue, Cue | None]:
        """The cue in force, and the one after it."""
        index = bisect_right(self.cues, seconds, key=lambda cue: cue.start_s)
        return self.cues[index - 1], self.cues[index] if index < len(self.cues) else None

    def script(self, from_s: float = 0.0) -> list[tuple[float, Gesture]]:
        """The cues as `Source.follow` takes them, if the protocol begins at that second."""
        script = []
        for cue in self.cues:
            at_s, gesture = from_s + cue.start_s, WAKE if cue.gesture == self.wake else cue.gesture
            if cue.kind == "brief":
                at_s += _BRIEF_LATE_S
                script += [(at_s, gesture), (at_s + BRIEF_S, self._rest)]
            else:
                script.append((at_s, DAILY if cue.kind == "activity" else gesture))
        return script

    def roles(self) -> dict[str, Any]:
        """What `train` needs to know of the labels; empty if all are held gestures."""
        if not (self.brief or self.ignore) and self.wake is None:
            return {}
        wake, ignore = None if self.wake is None else str(self.wake), list(map(str, self.ignore))
        return {
            "gestures": bool(self.gestures),
            "brief": self.brief,
            "wake": wake,
            "ignore": ignore,
        }

    def marks(self, rate_hz: float) -> list[Mark]:
        """A person follows a cue late, so the start of each period, at most half, has no label.

        A short gesture's trial is labelled whole, with the rest around the gesture.
        """
        marks = []
        for cue in self.cues[1:]:
            late_s = min(self.settings["reaction_s"], (cue.end_s - cue.start_s) / 2)
            late_s *= cue.kind != "brief"
            marks.append(Mark(round((cue.start_s + late_s) * rate_hz), cue.gesture, cue.repetition))
            marks.append(Mark(round(cue.end_s * rate_hz), None))
        return marks


def protocol_of(
    gestures: str | None,
    repetitions: int | None = None,
    hold_s: float | None = None,
    rest_s: float | None = None,
    reaction_s: float | None = None,
    brief: bool = False,
    wake: str | None = None,
    ignore: Sequence[str] = (),
) -> Protocol | None:
    """The protocol that the options ask for; None for a free-running capture."""
    timing = {
        "repetitions": repetitions,
        "hold_s": hold_s,
        "rest_s": rest_s,
        "reaction_s": reaction_s,
    }
    given: dict[str, Any] = {name: value for name, value in timing.items() if value is not None}
    if brief and gestures is None:
        raise InputError("--brief belongs to --gestures. Add them, or drop it.")
    if brief and hold_s is not None:
        raise InputError("A short gesture is not held. Drop --hold or --brief.")
    if wake is not None and "," in wake:
        raise InputError(f"--wake is {wake!r}. Name one gesture.")
    lists = [each for each in (gestures, wake, *ignore) if each is not None]
    if lists:
        labels = gestures_of(",".join(lists))  # together, so that all are numbers or all text
        count = 0 if gestures is None else gestures.count(",") + 1
        waking, ignored = (
            None if wake is None else labels[count],
            labels[count + (wake is not None) :],
        )
        return Protocol(labels[:count], **given, brief=brief, wake=waking, ignore=ignored)
    if given:
        option = next(iter(given)).removesuffix("_s")
        raise InputError(f"--{option} belongs to a guided capture. Add --gestures, or drop it.")
    return None
