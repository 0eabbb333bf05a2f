"""`sim:`: a simulated user with a simulated arm, who does what the cues say."""

import math
import uuid
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, cycle
from typing import TYPE_CHECKING

from myoguard.core.errors import InputError
from myoguard.core.recording import Gesture
from myoguard.core.rest import is_rest
from myoguard.core.seeding import seed_for
from myoguard.datasets.sources.address import Address
from myoguard.datasets.sources.base import HELD, SOURCES, Manner, Mark, Signal
from myoguard.datasets.sources.marks import BRIEF_S, DAILY, WAKE, gestures_of, rest_among
from myoguard.datasets.sources.player import Chunks, Player

if TYPE_CHECKING:
    from myoguard.datasets.simulator import SimulatedArm

_REACTION_S = 0.25
_HOLD_S, _REST_S = 3.0, 2.0
_CHUNK_S = 0.25


def _movement(gesture: Gesture | None) -> int:
    """A gesture is the same movement in every run, so a trained model recognises it."""
    from myoguard.datasets.simulator.arm import ACTIVITY

    if gesture is None or is_rest(gesture):
        return 0
    if gesture == DAILY:
        return ACTIVITY
    return gesture if isinstance(gesture, int) else seed_for(gesture)


@SOURCES.register("sim")
class SimulatedSource(Player):
    options = (
        *Player.options,
        *("channels", "rate", "subject", "seed", "gestures", "seconds", "turn", "turn_at"),
    )

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        if "=" in address.target:
            raise InputError(f"{address}: options follow a question mark: sim:?{address.target}")
        self._channels = address.whole("channels", 12, most=1024)
        self._rate_hz = address.rate_hz() or 2000.0
        self._seconds = address.number("seconds", math.inf)
        self._turn_degrees = address.within("turn", -360, 360)
        self._turning_sample = round(address.within("turn_at", 0, 1e9) * self._rate_hz)
        if self._turning_sample and not self._turn_degrees:
            raise address.wrong("turn_at", "turn=DEGREES with it")
        self._gestures: Sequence[Gesture] = (1, 2, 3, 4)
        if "gestures" in address.options:
            self._gestures = gestures_of(address.options["gestures"])
        self._made, self._manner = 0, HELD
        self._script: Iterator[Mark] = self._rounds()
        """What the user is yet to do. `follow` replaces it."""

    def follow(
        self,
        gestures: Sequence[Gesture],
        cues: Iterable[tuple[float, Gesture]] = (),
        manner: Manner = HELD,
    ) -> None:
        self._manner = manner
        late = [Mark(round((at_s + _REACTION_S) * self._rate_hz), cue) for at_s, cue in cues]
        if "gestures" not in self.address.options:
            self._gestures = gestures
        self._script = iter(late) if late else self._rounds()

    def _rounds(self) -> Iterator[Mark]:
        """Without cues, every gesture in turn with rest in between, from now and for ever."""
        rest, origin = rest_among(self._gestures), self._made
        movements = [each for each in self._gestures if not is_rest(each)] or [rest]
        waking = [WAKE] * (self._manner.wakes and WAKE not in movements)
        at_s = 0.0
        for movement in chain(waking, cycle(movements)):
            yield Mark(origin + round(at_s * self._rate_hz), rest)
            yield Mark(origin + round((at_s + _REST_S) * self._rate_hz), movement)
            is_short = movement == WAKE or (self._manner.brief and movement != DAILY)
            at_s += _REST_S + (BRIEF_S if is_short else _HOLD_S)

    def _start(self) -> tuple[Signal, Chunks]:
        from myoguard.datasets.simulator import SimulatedArm

        arm = SimulatedArm(
            self.address.options.get("subject", "1"),
            channels=self._channels,
            rate_hz=self._rate_hz,
            session=self.address.options.get("seed", uuid.uuid4().hex),
        )
        signal = Signal(arm.rate_hz, arm.channels, arm.unit, "float32", simulated=True)
        return signal, self._perform(arm)

    def _perform(self, arm: "SimulatedArm") -> Chunks:
        last = round(min(self._seconds * self._rate_hz, 2**62))
        end = Mark(last, None)
        script, coming, movement = None, end, 0
        while self._made < last:
            if script is not self._script:
                script = self._script
                coming = next(script, end)
            if coming.sample <= self._made:
                self._marks.append(coming._replace(sample=self._made))
                movement, coming = _movement(coming.gesture), next(script, end)
                continue
            size = min(min(coming.sample, last) - self._made, math.ceil(_CHUNK_S * self._rate_hz))
            if self._made == self._turning_sample:
                arm.turn(self._turn_degrees)
            elif self._made < self._turning_sample:
                size = min(size, self._turning_sample - self._made)
            self._made += size
            yield arm.read(movement, size)
