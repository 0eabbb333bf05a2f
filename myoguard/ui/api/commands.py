"""The page's commands. Each is a function of the `PageState` and its own arguments.

The annotations check the arguments. `InputError` refuses a command, with a message for the user.
"""

import hashlib
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, validate_call

from myoguard.core.errors import InputError, unknown
from myoguard.core.layout import layouts_for, ring_size
from myoguard.decoder.live.motion_test import Rules
from myoguard.stages.capture.cues import Protocol
from myoguard.ui.activities.adapting import Adapting
from myoguard.ui.activities.calibrating import Calibrating
from myoguard.ui.activities.ignoring import start_ignoring
from myoguard.ui.activities.recording import LiveRecording
from myoguard.ui.activities.testing import Testing
from myoguard.ui.activities.training import start_training
from myoguard.ui.api.names import checked_name, labels_of
from myoguard.ui.api.rehearsals import FAULTS, electrodes_per_turn, injection_of
from myoguard.ui.state.guided_capture import METHOD, SMALL_METHOD, GuidedCapture
from myoguard.ui.state.jobs import Notice
from myoguard.ui.state.models import Model, decoder_in
from myoguard.ui.state.page_state import PageState
from myoguard.ui.state.subject_recordings import DATASET

Repetitions = Annotated[int, Field(ge=1, le=50)]
Seconds = Annotated[float, Field(ge=0.5, le=60)]

_OPTIONS_IN_SOURCE = "Here an option goes into the source: replay:a.csv?rate=200&label_column=last."

_COMMANDS: dict[str, Callable[..., None]] = {}


class NamedTrial(BaseModel):
    gesture: str
    repetition: int


def run(page: PageState, name: str, arguments: Mapping[str, Any]) -> None:
    if name not in _COMMANDS:
        raise unknown("command", name, _COMMANDS)
    try:
        _COMMANDS[name](page, **arguments)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}.") from None


def _command(function: Callable[..., None]) -> Callable[..., None]:
    checked = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(function)
    _COMMANDS[function.__name__] = checked
    return function


@_command
def dismiss(page: PageState) -> None:
    page.notice = None


@_command
def stop(page: PageState, activity: str) -> None:
    for each in page.activities:
        if each.name == activity:
            page.stop(each)


@_command
def wearer(page: PageState, dataset: str, subject: str) -> None:
    page.require_idle()
    dataset = checked_name(dataset, "the data set") or DATASET
    page.choose_wearer(dataset, checked_name(subject, "the wearer"))


@_command
def connect(page: PageState, source: str | None = None) -> None:
    """Without a source, or with the same, open the present one anew."""
    page.require_idle()
    present = page.connection.wanted
    same = source is None or source.strip() == present[0]
    try:
        page.connect(*(present if same else (str(source).strip(), None, None)))
    except InputError as error:
        # The readers of files advise on the commands' options.
        text, flags = re.subn(
            r"(?<= )--([a-z-]+)", lambda flag: f"{flag[1].replace('-', '_')}=", str(error)
        )
        raise InputError(f"{text} {_OPTIONS_IN_SOURCE}" if flags else text) from None


@_command
def layout(page: PageState, name: str) -> None:
    page.require_idle()
    choices = layouts_for(len(page.connection.signal.channels))
    if name not in choices:
        raise unknown("layout", name, choices)
    if page.connection.rehearsal.changes.order is not None:
        raise InputError("The band is turned in a rehearsal. End that first.")
    changed, page.layout = name != page.layout, name
    if changed and page.calibration and page.check:
        page.check = None
        advice = "The model keeps its old layout until you press Train in the step Calibrate."
        page.tell(Notice("warning", advice))


@_command
def calibrate(
    page: PageState,
    gestures: str,
    repetitions: Repetitions,
    hold_s: Seconds,
    rest_s: Seconds,
    brief: bool = False,
    wake: str = "",
    ignore: str = "",
    small: bool = False,
) -> None:
    """`gestures` and `ignore` are lists with commas. A `small` model fits a microcontroller."""
    page.require_idle()
    movements, waking, ignored = labels_of(gestures, wake, ignore)
    protocol = Protocol(
        movements, repetitions, hold_s, rest_s, brief=brief, wake=waking, ignore=ignored
    )
    recordings = page.read_recordings()
    to = recordings.destination(recordings.new_session())
    page.begin(Calibrating(page, protocol, to, method=SMALL_METHOD if small else METHOD))


@_command
def mark_trial(page: PageState) -> None:
    if calibrating := page.running(Calibrating):
        calibrating.mark_latest()


@_command
def redo(page: PageState, trials: Annotated[list[NamedTrial], Field(min_length=1)]) -> None:
    calibration = _idle_calibration(page)
    wanted = {(trial.gesture, trial.repetition) for trial in trials}
    slots = [slot for slot in calibration.states if (str(slot[0]), slot[1]) in wanted]
    if len(slots) < len(wanted):
        raise InputError("The calibration has no such trial.")
    capture, connection = calibration.capture, page.connection
    if not capture.simulated and (
        connection.signal.simulated or connection.rehearsal.changes.active
    ):
        raise InputError("The calibration is of a real arm, so a simulated signal cannot mend it.")
    to = page.recordings.destination(capture.session)
    page.begin(Calibrating(page, calibration.protocol_for(slots), to, capture.name))


@_command
def train(page: PageState) -> None:
    start_training(page, _idle_calibration(page))


@_command
def take_up(page: PageState, capture: str) -> None:
    page.require_idle()
    calibration = page.take_up(capture)
    page.adopt_layout(page.recordings.layout_of(calibration.capture))
    if calibration.complete:
        start_training(page, calibration)


@_command
def go_back(page: PageState, model: str) -> None:
    """Use one of the wearer's stored models, by its name."""
    page.require_idle()
    stored = {each.name: each for each in page.read_recordings().models}
    if model not in stored:
        raise InputError("The store no longer has that model.")
    page.go_back_to(stored[model])
    page.check = page.notice = None


@_command
def ignore_movement(page: PageState, at_s: float) -> None:
    page.require_idle(LiveRecording.name)
    start_ignoring(page, at_s)


@_command
def remove_picture(page: PageState, gesture: str) -> None:
    page.pictures.remove(gesture)


@_command
def spoil(page: PageState, channel: int, kind: str) -> None:
    """`channel` counts from 0."""
    if kind not in FAULTS:
        raise unknown("fault", kind, FAULTS)
    if channel not in range(len(page.connection.signal.channels)):
        raise InputError("The source has no such channel.")
    page.connection.rehearsal.spoil(channel, injection_of(kind))


@_command
def turn(page: PageState) -> None:
    ring = ring_size(page.layout, len(page.connection.signal.channels))
    if ring < 2:
        raise InputError("Only a ring of electrodes can be turned. Choose one in the step Fit.")
    page.connection.rehearsal.turn(electrodes_per_turn(ring), ring)


@_command
def end_rehearsal(page: PageState) -> None:
    """A model that has learned the simulated change goes with it."""
    page.connection.rehearsal.end()
    model, usual = page.model, page.recordings.usual_model()
    if model and model.rehearsed and usual and not (page.activities or page.jobs.labels):
        page.go_back_to(usual)
        page.tell(Notice("done", f"The model from before the rehearsal is back: {usual.origin}."))


@_command
def adapt(page: PageState, cued: bool = False) -> None:
    page.require_idle(LiveRecording.name)
    page.begin(Adapting(page, cued))


@_command
def record(page: PageState) -> None:
    page.require_idle(Adapting.name)
    page.begin(LiveRecording(page))


@_command
def test(page: PageState, repetitions: Repetitions, limit_s: Seconds, rest_s: Seconds) -> None:
    page.require_idle()
    page.begin(Testing(page, Rules(repetitions, limit_s, rest_s=rest_s)))


def load_model(page: PageState, data: bytes, file: str) -> None:
    """A model that does not suit the source is refused, and the present one stays."""
    page.require_idle()
    page.recordings.require_named()
    made_from, signal = hashlib.sha256(data).hexdigest(), page.connection.signal
    model = Model(decoder_in(data, file), f"Loaded from {file}", file, made_from=made_from)
    model.decoder.require(signal.rate_hz, signal.channels, "The source")
    page.adopt_layout(model.traits.layout)
    page.calibration, page.check, page.notice = None, None, None
    page.keep(model)


def _idle_calibration(page: PageState) -> GuidedCapture:
    page.require_idle()
    if page.calibration is None:
        raise InputError("There is no calibration yet. Start one.")
    return page.calibration
