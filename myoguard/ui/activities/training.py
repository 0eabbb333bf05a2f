"""From a calibration to a model, and then to its check on held-out repetitions."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from myoguard.core.errors import InputError
from myoguard.decoder.files import train_on
from myoguard.decoder.held_out import folds_of, held_out_counts
from myoguard.storage.recordings.subject import Subject
from myoguard.ui.activities.confusions import confusions
from myoguard.ui.state.guided_capture import Calibration
from myoguard.ui.state.jobs import Notice, remarks_heard
from myoguard.ui.state.models import METHOD, Model

if TYPE_CHECKING:
    from myoguard.ui.state.page_state import Sitting


def start_training(sitting: "Sitting", calibration: Calibration) -> None:
    taught = {gesture for (gesture, _), state in calibration.states.items() if state != "missing"}
    if untaught := [str(each) for each in calibration.movements if each not in taught]:
        raise InputError(f"There is no trial of {', '.join(untaught)} yet. Record what is missing.")
    sitting.check = None
    sitting.jobs.start("Training", partial(_train, sitting, calibration, sitting.layout))


def _train(sitting: "Sitting", calibration: Calibration, layout: str) -> None:
    person, capture = Subject(calibration.entries), calibration.capture
    with remarks_heard() as remarks:
        decoder = train_on(person, METHOD, layout=layout)
    session = "simulated session" if person.simulated else "session"
    origin = f"From {session} {capture.session} of “{capture.subject}”"
    sitting.use(Model(decoder, origin, f"{capture.subject}.model"))
    sitting.training_remarks = remarks
    sitting.check = begun = {"folds": len(folds_of(person)), "done": 0}
    if begun["folds"]:
        sitting.jobs.start("", partial(_check, sitting, person, layout, begun))


def _check(sitting: "Sitting", person: Subject, layout: str, progress: dict[str, int]) -> None:
    """The model is in use meanwhile. The check gives up when another has taken its place."""
    folds = held_out_counts(person, METHOD, layout)
    counts = np.zeros((len(person.gesture), len(person.labels)), int)
    for done in range(1, progress["folds"] + 1):
        try:
            with remarks_heard():  # they repeat those of the training
                counts += next(folds)
        except InputError as error:
            if sitting.check is progress:
                sitting.check = None
                sitting.tell(Notice("warning", f"The model is trained, but not checked: {error}"))
            return
        if sitting.check is not progress:
            return
        sitting.check = progress = {**progress, "done": done}
    found = confusions(person.labels.tolist(), person.gesture, person.repetition, counts)
    sitting.check = {**progress, **found}
