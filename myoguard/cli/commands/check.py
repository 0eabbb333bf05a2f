"""`myoguard check`."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myoguard.cli.reading import print_warnings, printable, with_reading_options
from myoguard.core.errors import InputError, unknown

if TYPE_CHECKING:
    from myoguard.core.recording import Recording
    from myoguard.quality import ChannelReport
    from myoguard.quality.stored import SessionReport
    from myoguard.storage.recordings.entry import Entry

_TOO_SHORT_S = 0.5
_GUESSED = (
    "the signal{} looks like an envelope, so it is tested only for flat, dropout and clipping; "
    "if it is raw EMG, {} with --raw"
)


def check(
    file: Annotated[Path | None, typer.Argument(help="One recording.")] = None,
    store: Annotated[str | None, typer.Option(metavar="DIR", help="Instead of a file.")] = None,
    dataset: Annotated[str | None, typer.Option(metavar="NAME", help="With --store.")] = None,
    subjects: Annotated[
        str | None, typer.Option("--subjects", "--subject", metavar="IDS", help="Such as 1,2.")
    ] = None,
    session: Annotated[str | None, typer.Option(metavar="ID", help="Only this session.")] = None,
    name: Annotated[
        str | None, typer.Option("--recording", metavar="NAME", help="Only this recording.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="Draw traces and spectra; or .svg, .pdf."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Say which channels are bad, why and when."""
    from myoguard.datasets.readers import read_file

    if plot:
        from myoguard.quality.plot import check_target

        check_target(plot)
    if file and not (store or dataset or subjects or session or name):
        recording = read_file(file, **reading, without_doubtful=True)
        print_warnings(recording.notes["warnings"])
        _check_file(recording, plot, as_json)
    elif store and dataset and not file:
        if any(value not in (None, False) for value in reading.values()):
            raise InputError("Options such as --rate and --channels go with a file, not --store.")
        _check_stored(*_entries(store, dataset, subjects, session, name), plot, as_json)
    else:
        raise InputError("Give either a file, or --store DIR with --dataset NAME.")


def _entries(
    url: str, dataset: str, subjects: str | None, session: str | None, name: str | None
) -> "tuple[list[Entry], list[Entry]]":
    """The recordings that were asked for, and all of their subjects'."""
    from myoguard.storage.store import open_store

    store = open_store(url)
    wanted = dict.fromkeys(each.strip() for each in subjects.split(",")) if subjects else [None]
    everything = [entry for subject in wanted for entry in store.entries(dataset, subject)]
    entries = everything
    for kind, field, value in (("session", "session", session), ("recording", "name", name)):
        known = dict.fromkeys(getattr(entry, field) for entry in entries)
        if value is not None and value not in known:
            raise unknown(kind, value, known)
        entries = [entry for entry in entries if value in (None, getattr(entry, field))]
    return entries, everything


def _check_file(recording: "Recording", plot: Path | None, as_json: bool) -> None:
    from myoguard.quality.assessment import assess_recording, guess_envelope

    stated = recording.envelope or recording.raw
    guessed = not stated and guess_envelope(recording.samples, recording.rate_hz)
    if guessed:
        print_warnings([_GUESSED.format("", "check it")])
    _show_one(recording, assess_recording(recording, guessed), plot, as_json)


def _check_stored(
    chosen: "list[Entry]", everything: "list[Entry]", plot: Path | None, as_json: bool
) -> None:
    from myoguard.cli.views.checking import closing, table
    from myoguard.quality.stored import assess_sessions

    sessions = []
    for found in assess_sessions(chosen, everything):
        sessions.append(found)
        if len(chosen) > 1 and not as_json:
            title = f"subject {found.subject}, session {found.session}"
            if any(entry.simulated for entry, _ in found.recordings):
                title += ", simulated"
            _print([title, *table(found.channels(), with_times=False), ""])
    if guessed := dict.fromkeys(each.subject for each in sessions if each.guessed_envelope):
        print_warnings([_GUESSED.format(f" of subject(s) {', '.join(guessed)}", "ingest it")])
    recordings = [recording for found in sessions for recording in found.recordings]
    entry, reports = max(recordings, key=lambda recording: _severity(recording[1]))
    if len(chosen) == 1:
        _show_one(entry.read(), reports, plot, as_json)
        return
    if plot:
        from myoguard.quality.plot import draw

        draw(entry.read(), reports, plot)
        print_warnings([f"{plot} shows the worst recording: subject {entry.subject}, {entry.name}"])
    if as_json:
        print(json.dumps(_sessions_as_json(sessions)))
    else:
        _print(closing([found.channels() for found in sessions]))


def _severity(reports: "Sequence[ChannelReport]") -> float:
    return sum(fault.severe_s / report.duration_s for report in reports for fault in report.faults)


def _show_one(
    recording: "Recording", reports: "list[ChannelReport]", plot: Path | None, as_json: bool
) -> None:
    from myoguard.cli.views.checking import closing, table

    if reports[0].duration_s < _TOO_SHORT_S:
        print_warnings(
            [f"{reports[0].duration_s:.3g} s is too short to find mains, motion or noise"]
        )
    if plot:
        from myoguard.quality.plot import draw

        draw(recording, reports, plot)
    if as_json:
        channels = [_as_json(report, _faults(report)) for report in reports]
        result = {"channels": channels, "shared": _shared(reports)}
        print(json.dumps({"simulated": recording.simulated, **result}))
        return
    if recording.simulated:
        _print(["Simulated data"])
    _print([*table(reports, with_times=True), "", *closing([reports])])


def _sessions_as_json(sessions: "Sequence[SessionReport]") -> dict[str, Any]:
    rows, shared = [], []
    for found in sessions:
        labels = {"subject": found.subject, "session": found.session}
        channels = found.channels()
        shared += [{**labels, **fault} for fault in _shared(channels)]
        for channel in channels:
            faults = [
                {**fault, "recording": entry.name}
                for entry, reports in found.recordings
                for report in reports
                if report.name == channel.name
                for fault in _faults(report)
            ]
            rows.append({**labels, **_as_json(channel, faults)})
    simulated = any(entry.simulated for found in sessions for entry, _ in found.recordings)
    return {"simulated": simulated, "channels": rows, "shared": shared}


def _faults(report: "ChannelReport") -> list[dict[str, Any]]:
    from myoguard.quality import REMEDIES

    return [
        {"kind": kind, "start": round(start, 6), "end": round(end, 6), "remedy": REMEDIES[kind]}
        for kind, start, end, _ in report.faults
    ]


def _shared(reports: "Sequence[ChannelReport]") -> list[dict[str, Any]]:
    from myoguard.quality.shared_faults import shared_faults

    return [
        {
            "kind": fault.kind,
            "channels": [reports[index].name for index in fault.channels],
            "cause": fault.cause,
        }
        for fault in shared_faults(reports)
    ]


def _as_json(report: "ChannelReport", faults: list[dict[str, Any]]) -> dict[str, Any]:
    return {"name": report.name, "verdict": report.verdict, "faults": faults}


def _print(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line), flush=True)


def register(app: typer.Typer) -> None:
    app.command()(with_reading_options(check))
