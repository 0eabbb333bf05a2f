"""The page's state as JSON values, in parts. A tab is sent the parts that have changed."""

from functools import lru_cache
from typing import Any

from myoguard.core.layout import layouts_for, ring_size
from myoguard.core.recording import Gesture
from myoguard.core.verdicts import DISTRUSTED_ABOVE
from myoguard.datasets.sources.base import Signal
from myoguard.datasets.sources.replay import ReplaySource
from myoguard.stages.capture.cues import ACTIVITY_S, BRIEF_TRIAL_S, LEAD_IN_S
from myoguard.stages.capture.faults import carries
from myoguard.stages.capture.health import complaints
from myoguard.ui.api.rehearsals import FAULTS, electrodes_per_turn
from myoguard.ui.state.guided_capture import SMALL_METHOD, GuidedCapture
from myoguard.ui.state.page_state import PageState
from myoguard.ui.state.subject_recordings import SubjectRecordings
from myoguard.ui.state.traces import plain_levels

Part = dict[str, Any]
_ACTIVITIES = ("calibrating", "adapting", "recording", "testing")


def state_of(page: PageState) -> dict[str, Any]:
    connection, notice, calibration = page.connection, page.notice, page.calibration
    running = {activity.name: activity.view() for activity in page.activities}
    return {
        "source": _source(page),
        "link": _link(page),
        "layout": page.layout,
        "health": _health(page),
        "levels": plain_levels(connection.recent.levels()),
        "rehearsal": _rehearsal(page),
        "wearer": {**_subject(page.recordings, connection.signal), "named": page.named_subject},
        "pictures": {name: each.key for name, each in page.pictures.by_gesture.items()},
        **{name: running.get(name) for name in _ACTIVITIES},
        "busy": page.jobs.labels,
        "notice": notice._asdict() if notice else None,
        "calibration": _calibration(calibration) if calibration else None,
        "remarks": page.training_remarks,
        "check": page.check,
        "model": _model(page),
        "decision": _decision(page),
        "movements": _movements(page),
        "tests": page.tests,
    }


def _source(page: PageState) -> Part:
    signal = page.connection.signal
    return {
        "name": page.connection.wanted[0],
        "simulated": signal.simulated,
        "replayed": isinstance(page.connection.feed.source, ReplaySource),
        "channels": signal.channels,
        "rate_hz": signal.rate_hz,
        "unit": signal.unit,
        "column_s": page.connection.traces.column_s,
        "layouts": layouts_for(len(signal.channels)),
        "faults": {kind: name for kind, name in FAULTS.items() if carries(kind, signal.rate_hz)},
        "lead_in_s": LEAD_IN_S,
        "activity_s": ACTIVITY_S,
        "brief_s": BRIEF_TRIAL_S,
    }


def _link(page: PageState) -> Part:
    connection = page.connection
    return {
        "trouble": connection.trouble,
        "ended": connection.ended,
        "warnings": connection.feed.source.warnings,
        "wrong_rate": connection.feed.rate.complaint,
    }


def _health(page: PageState) -> Part | None:
    connection = page.connection
    health, contracted = connection.watch.health, connection.watch.contracted
    if (connection.trouble and not connection.ended) or not health:
        return None
    good = "good" if contracted else "unknown"
    return {
        "channels": [
            {"verdict": good if each.verdict == "good" else each.verdict, "kinds": each.kinds}
            for each in health
        ],
        "advice": complaints(connection.signal.channels, health),
    }


def _rehearsal(page: PageState) -> Part:
    channels, changes = page.connection.signal.channels, page.connection.rehearsal.changes
    ring = ring_size(page.layout, len(channels))
    return {
        "active": changes.active,
        "faults": [
            {"channel": column, "name": FAULTS.get(fault.kind, fault.kind)}
            for column, fault in sorted(changes.faults.items())
        ],
        "turn_degrees": round(changes.turn_degrees),
        "next_turn_degrees": round(360 * electrodes_per_turn(ring) / ring) if ring > 1 else None,
    }


@lru_cache(maxsize=1)
def _subject(recordings: SubjectRecordings, signal: Signal) -> Part:
    return {
        "store": recordings.store.url,
        "dataset": recordings.dataset,
        "subject": recordings.subject,
        "subjects": recordings.subjects,
        "new_session": recordings.new_session(),
        "known": bool(recordings.entries),
        "caution": recordings.caution(signal),
        "captures": [
            {
                "name": entry.name,
                "session": entry.session,
                "started": entry.notes["started"],
                "complete": GuidedCapture(entry, recordings.entries).complete,
            }
            for entry in recordings.guided_captures(signal)
        ],
        "models": [
            {"name": each.name, "origin": each.origin, "created": each.created}
            for each in reversed(recordings.models)
        ],
    }


@lru_cache(maxsize=1)
def _calibration(calibration: GuidedCapture) -> Part:
    rows: dict[Gesture, list[str]] = {}
    for (gesture, _), state in calibration.states.items():
        rows.setdefault(gesture, []).append(state)
    return {
        "name": calibration.capture.name,
        "session": calibration.capture.session,
        "timing": calibration.capture.notes["protocol"],
        "repetitions": calibration.repetitions,
        "gestures": list(map(str, calibration.movements)),
        "brief": calibration.brief,
        "wake": "" if calibration.wake is None else str(calibration.wake),
        "ignore": list(map(str, calibration.ignore)),
        "small": calibration.method == SMALL_METHOD,
        "rows": [{"gesture": str(gesture), "states": states} for gesture, states in rows.items()],
    }


def _model(page: PageState) -> Part | None:
    if not (model := page.model):
        return None
    decoder = model.decoder
    return {
        "description": model.description,
        "gestures": [
            str(each) for each in sorted(decoder.gestures, key=lambda each: each == decoder.rest)
        ],
        "movements": sum(each != decoder.rest for each in decoder.gestures),
        "cannot_adapt": model.traits.cannot_adapt,
        "file_name": model.file_name,
        "name": model.name,
        "brief": decoder.brief,
        "wakes": decoder.wakes,
        "cannot_export": model.cannot_export,
        "misfit": page.misfit,
    }


def _movements(page: PageState) -> list[Part]:
    rate_hz = page.connection.signal.rate_hz
    return [
        {"gesture": each.gesture, "at_s": round(each.start / rate_hz, 1)}
        for each in page.movements.latest
    ]


def _decision(page: PageState) -> Part | None:
    """None while there is no signal, so that no old decision stays on the screen."""
    connection, decoding = page.connection, page.decoding
    latest = decoding.status.latest if decoding else None
    if not latest or connection.trouble or connection.ended:
        return None
    shown = ("end", "accepted", "confidence", "intensity", "unfamiliar", "speed", "reason", "awake")
    return {
        **{name: latest[name] for name in shown},
        "gesture": str(latest["gesture"]),
        "rest": page.model is not None and latest["gesture"] == page.model.decoder.rest,
        "distrusted": [at for at, fault in enumerate(latest["fault"]) if fault > DISTRUSTED_ABOVE],
    }
