"""Training a model on a guided capture, and checking it on held-out repetitions."""

from functools import partial
from typing import Any

import numpy as np

from myoguard.core.errors import InputError
from myoguard.decoder.files import train_on
from myoguard.decoder.held_out import folds_of, gesture_trials, held_out_counts
from myoguard.storage.artifacts.keys import digest
from myoguard.storage.recordings.subject import Subject
from myoguard.ui.activities.confusions import confusions
from myoguard.ui.state.guided_capture import GuidedCapture
from myoguard.ui.state.jobs import Notice, remarks_heard
from myoguard.ui.state.models import Model
from myoguard.ui.state.page_state import PageState
from myoguard.version import __version__


def start_training(page: PageState, calibration: GuidedCapture) -> None:
    taught = {gesture for (gesture, _), state in calibration.states.items() if state != "missing"}
    if untaught := [str(each) for each in calibration.movements if each not in taught]:
        raise InputError(f"There is no trial of {', '.join(untaught)} yet. Record what is missing.")
    page.check = None
    page.jobs.start("Training", partial(_train, page, calibration, page.layout))


def _train(page: PageState, calibration: GuidedCapture, layout: str) -> None:
    person, capture = Subject(calibration.entries), calibration.capture
    with remarks_heard() as remarks:
        decoder = train_on(person, calibration.method, layout=layout)
    session = "simulated session" if person.simulated else "session"
    origin = f"From {session} {capture.session} of “{capture.subject}”"
    made_from = digest([calibration.takes, calibration.method, layout, __version__])
    labels: dict[str, Any] = {"session": capture.session, "capture": capture.name}
    page.keep(Model(decoder, origin, f"{capture.subject}.model", made_from=made_from, **labels))
    page.training_remarks = remarks
    page.check = begun = {"folds": len(folds_of(person)), "done": 0}
    if begun["folds"]:
        page.jobs.start("", partial(_check, page, person, calibration.method, layout, begun))


def _check(
    page: PageState, person: Subject, method: str, layout: str, progress: dict[str, int]
) -> None:
    """The model is in use meanwhile. The check gives up when another has taken its place."""
    folds = held_out_counts(person, method, layout)
    counts = np.zeros((len(person.gesture), len(person.labels)), int)
    for done in range(1, progress["folds"] + 1):
        try:
            with remarks_heard():  # they repeat those of the training
                counts += next(folds)
        except InputError as error:
            if page.check is progress:
                page.check = None
                page.tell(Notice("warning", f"The model is trained, but not checked: {error}"))
            return
        if page.check is not progress:
            return
        page.check = progress = {**progress, "done": done}
    shown = np.unique(person.gesture[gesture_trials(person)])
    codes = np.searchsorted(shown, person.gesture)  # the other trials have no counts
    found = confusions(person.labels[shown].tolist(), codes, person.repetition, counts[:, shown])
    page.check = {**progress, **found}
