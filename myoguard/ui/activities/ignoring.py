"""Teaching the model to ignore what has just moved the hand."""

import numpy as np

from myoguard.core.errors import InputError
from myoguard.decoder.files import in_models_unit
from myoguard.ui.state.connection import KEPT_S
from myoguard.ui.state.jobs import Notice, remarks_heard
from myoguard.ui.state.page_state import PageState

_MARGIN_S = 0.5
"""Before the trigger, and after the hand has stopped."""


def start_ignoring(page: PageState, at_s: float) -> None:
    """The movement is the one whose trigger is nearest to this second of the source."""
    model, connection = page.ready_model(), page.connection
    rate_hz = connection.signal.rate_hz
    margin, samples = round(_MARGIN_S * rate_hz), np.empty(0)
    if latest := sorted(page.movements.latest, key=lambda each: abs(each.start / rate_hz - at_s)):
        samples = connection.recent.between(latest[0].start - margin, latest[0].end + margin)
    if len(samples) < margin:
        raise InputError(f"Nothing has moved the hand in the last {KEPT_S:g} s.")
    signal = in_models_unit(model.decoder, samples, connection.signal.unit)
    rehearsed = connection.rehearsal.changes.active

    def teach() -> None:
        with remarks_heard() as remarks:
            taught = model.decoder.teach(ignore=[signal])
        text = (
            f"The model now ignores what it took for “{latest[0].gesture}”. To undo that, go back "
            "to the model before."
        )
        news = Notice("warning" if remarks else "done", text, tuple(remarks))
        page.keep(model.taught(taught, rehearsed), news)

    page.jobs.start("Teaching", teach)
