"""`myoguard inspect`."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from myoguard.cli.reading import print_warnings, printable, with_reading_options

_SIGNAL = ("emg", "mmg", "unknown")


def inspect(
    file: Annotated[Path, typer.Argument(help="One recording.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Show how a file is read."""
    from myoguard.datasets.assembly.survey import root_mean_square
    from myoguard.datasets.readers import read_file
    from myoguard.quality.assessment import guess_envelope

    recording = read_file(file, **reading)
    length = recording.samples.shape[0]
    guesses = list(recording.notes["guesses"])
    envelope = recording.envelope
    if not (envelope or recording.raw) and guess_envelope(recording.samples, recording.rate_hz):
        envelope = True
        guesses.append("the signal looks like an envelope; --envelope or --raw settles it")
    facts = {
        "format": recording.notes["format"],
        "rate": recording.rate_hz,
        "samples": length,
        "duration": length / recording.rate_hz,
        "channels": list(recording.channels),
        "unit": recording.unit,
        "rms": [x if math.isfinite(x) else None for x in root_mean_square(recording.samples)],
        "envelope": envelope,
        "simulated": recording.simulated,
        "trials": len(recording.trials),
        "gestures": sorted({trial.gesture for trial in recording.trials}),
        "repetitions": sorted({trial.repetition for trial in recording.trials}),
        **recording.notes,
        "guesses": guesses,
    }
    print_warnings(facts["warnings"])
    print(json.dumps(facts) if as_json else "\n".join(map(printable, _lines(facts))))


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    traits = [word for word in ("envelope", "simulated") if facts[word]]
    yield f"format    {', '.join([facts['format'], *traits])}"
    yield f"rate      {facts['rate']:.8g} Hz, from {facts['rate_from']}"
    yield f"samples   {facts['samples']} ({facts['duration']:.3f} s)"
    yield f"unit      {facts['unit'] or 'not stated'}"
    if "started" in facts:
        yield f"started   {facts['started']}"
    if facts["trials"]:
        yield (
            f"labels    {facts['trials']} trial(s) and {len(facts['repetitions'])} repetition(s), "
            f"from the {facts['labels_from']}: {', '.join(map(str, facts['gestures'][:60]))}"
        )
    else:
        yield "labels    none"
    for role in dict.fromkeys(facts["left_out"].values()):
        names = [name for name, its in facts["left_out"].items() if its == role]
        yield f"left out  {', '.join(names)} ({'not chosen' if role in _SIGNAL else role})"
    yield from (f"guessed   {text}" for text in facts["guesses"])
    width = max(len("channel"), *map(len, facts["channels"]))
    yield ""
    yield f"{'channel':<{width}}  {'rms':>12}  {'gaps':>8}"
    for name, rms, gaps in zip(facts["channels"], facts["rms"], facts["gaps"], strict=True):
        yield f"{name:<{width}}  {'-' if rms is None else format(rms, '.6g'):>12}  {gaps:>8}"


def register(app: typer.Typer) -> None:
    app.command()(with_reading_options(inspect))
