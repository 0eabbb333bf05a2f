"""What the page can ask for. Each command is a function of the sitting and its own arguments.

The annotations check the arguments. `InputError` refuses a command, with a message for the user.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, validate_call

from myoguard.core.errors import InputError, unknown
from myoguard.core.layout import layouts_for, ring_size
from myoguard.decoder.live.motion_test import Rules
from myoguard.stages.capture.cues import Protocol
from myoguard.ui.activities.adapting import Adapting
from myoguard.ui.activities.calibrating import Calibrating
from myoguard.ui.activities.recording import Recording
from myoguard.ui.activities.testing import Testing
from myoguard.ui.activities.training import start_training
from myoguard.ui.api.names import checked_name, movements_of
from myoguard.ui.api.rehearsals import FAULTS, electrodes_per_turn, injection_of
from myoguard.ui.state.guided_capture import Calibration
from myoguard.ui.state.jobs import Notice
from myoguard.ui.state.models import Model
from myoguard.ui.state.page_state import Sitting
from myoguard.ui.state.subject_recordings import DATASET

Repetitions = Annotated[int, Field(ge=1, le=50)]
Seconds = Annotated[float, Field(ge=0.5, le=60)]

_OPTIONS_IN_SOURCE = "Here an option goes into the source: replay:a.csv?rate=200&label_column=last."

_COMMANDS: dict[str, Callable[..., None]] = {}


class NamedTrial(BaseModel):
    gesture: str
    repetition: int


def run(sitting: Sitting, name: str, arguments: Mapping[str, Any]) -> None:
    if name not in _COMMANDS:
        raise unknown("command", name, _COMMANDS)
    try:
        _COMMANDS[name](sitting, **arguments)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}.") from None


def _command(function: Callable[..., None]) -> Callable[..., None]:
    checked = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(function)
    _COMMANDS[function.__name__] = checked
    return function


@_command
def dismiss(sitting: Sitting) -> None:
    sitting.notice = None


@_command
def stop(sitting: Sitting, activity: str) -> None:
    for each in sitting.activities:
        if each.name == activity:
            sitting.stop(each)


@_command
def wearer(sitting: Sitting, dataset: str, subject: str) -> None:
    sitting.require_idle()
    dataset = checked_name(dataset, "the data set") or DATASET
    sitting.choose_wearer(dataset, checked_name(subject, "the wearer"))


@_command
def connect(sitting: Sitting, source: str | None = None) -> None:
    """Without a source, or with the same, open the present one anew."""
    sitting.require_idle()
    present, was_open = sitting.source, not sitting.connection.ended
    if source is None or source.strip() == present[0]:
        sitting.connect(*present)
        return
    try:
        sitting.connect(source.strip())
    except InputError as error:
        if was_open and sitting.connection.ended:  # a mistyped source costs nothing
            with suppress(InputError):
                sitting.connect(*present)
        if " --" in str(error):  # the readers of files advise on the commands' options
            raise InputError(f"{error} {_OPTIONS_IN_SOURCE}") from None
        raise


@_command
def layout(sitting: Sitting, name: str) -> None:
    sitting.require_idle()
    choices = layouts_for(len(sitting.connection.signal.channels))
    if name not in choices:
        raise unknown("layout", name, choices)
    if sitting.connection.rehearsal.changes.order is not None:
        raise InputError("The band is turned in a rehearsal. End that first.")
    changed, sitting.layout = name != sitting.layout, name
    if changed and sitting.calibration and sitting.check:
        sitting.check = None
        advice = "The model keeps its old layout until you press Train in the step Calibrate."
        sitting.tell(Notice("warning", advice))


@_command
def calibrate(
    sitting: Sitting, gestures: str, repetitions: Repetitions, hold_s: Seconds, rest_s: Seconds
) -> None:
    sitting.require_idle()
    protocol = Protocol(movements_of(gestures), repetitions, hold_s, rest_s)
    shelf = sitting.read_shelf()
    sitting.begin(Calibrating(sitting, protocol, shelf.destination(shelf.new_session())))


@_command
def mark_trial(sitting: Sitting) -> None:
    if calibrating := sitting.running(Calibrating):
        calibrating.mark_latest()


@_command
def redo(sitting: Sitting, trials: Annotated[list[NamedTrial], Field(min_length=1)]) -> None:
    calibration = _idle_calibration(sitting)
    wanted = {(trial.gesture, trial.repetition) for trial in trials}
    slots = [slot for slot in calibration.states if (str(slot[0]), slot[1]) in wanted]
    if len(slots) < len(wanted):
        raise InputError("The calibration has no such trial.")
    capture = calibration.capture
    to = sitting.shelf.destination(capture.session)
    sitting.begin(Calibrating(sitting, calibration.protocol_for(slots), to, capture.name))


@_command
def train(sitting: Sitting) -> None:
    start_training(sitting, _idle_calibration(sitting))


@_command
def take_up(sitting: Sitting, capture: str) -> None:
    sitting.require_idle()
    calibration = sitting.take_up(capture)
    _adopt_layout(sitting, calibration.capture.notes.get("layout", ""))
    if calibration.complete:
        start_training(sitting, calibration)


@_command
def remove_picture(sitting: Sitting, gesture: str) -> None:
    sitting.pictures.remove(gesture)


@_command
def spoil(sitting: Sitting, channel: int, kind: str) -> None:
    """`channel` counts from 0."""
    if kind not in FAULTS:
        raise unknown("fault", kind, FAULTS)
    if channel not in range(len(sitting.connection.signal.channels)):
        raise InputError("The source has no such channel.")
    sitting.connection.rehearsal.spoil(channel, injection_of(kind))


@_command
def turn(sitting: Sitting) -> None:
    ring = ring_size(sitting.layout, len(sitting.connection.signal.channels))
    if ring < 2:
        raise InputError("Only a ring of electrodes can be turned. Choose one in the step Fit.")
    sitting.connection.rehearsal.turn(electrodes_per_turn(ring), ring)


@_command
def end_rehearsal(sitting: Sitting) -> None:
    sitting.connection.rehearsal.end()


@_command
def adapt(sitting: Sitting, cued: bool = False) -> None:
    sitting.require_idle(Recording.name)
    sitting.begin(Adapting(sitting, cued))


@_command
def record(sitting: Sitting) -> None:
    sitting.require_idle(Adapting.name)
    sitting.begin(Recording(sitting))


@_command
def test(sitting: Sitting, repetitions: Repetitions, limit_s: Seconds, rest_s: Seconds) -> None:
    sitting.require_idle()
    sitting.begin(Testing(sitting, Rules(repetitions, limit_s, rest_s=rest_s)))


def load_model(sitting: Sitting, data: bytes, file: str) -> None:
    """A model that does not suit the source is refused, and the present one stays."""
    sitting.require_idle()
    model, signal = Model.from_file(data, file), sitting.connection.signal
    model.decoder.require(signal.rate_hz, signal.channels, "The source")
    _adopt_layout(sitting, model.traits.layout)
    sitting.calibration, sitting.check, sitting.notice = None, None, None
    sitting.use(model)


def _adopt_layout(sitting: Sitting, name: str) -> None:
    if name in layouts_for(len(sitting.connection.signal.channels)):
        sitting.layout = name


def _idle_calibration(sitting: Sitting) -> Calibration:
    sitting.require_idle()
    if sitting.calibration is None:
        raise InputError("There is no calibration yet. Start one.")
    return sitting.calibration
