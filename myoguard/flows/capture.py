"""The capture flow."""

from prefect import flow, get_run_logger

from myoguard.stages.capture.connect import feed_named
from myoguard.stages.capture.cues import protocol_of
from myoguard.stages.capture.narration import Narrator
from myoguard.stages.capture.recorder import Destination
from myoguard.stages.capture.session import capture
from myoguard.storage.store import Store


@flow(name="myoguard-capture", flow_run_name="capture {subject} into {dataset}")
def capture_flow(
    source: str,
    store: str,
    dataset: str,
    subject: str,
    session: str = "1",
    seconds: float | None = None,
    gestures: str | None = None,
    repetitions: int | None = None,
    hold: float | None = None,
    rest: float | None = None,
    reaction: float | None = None,
    channels: str | None = None,
    require_good: bool = False,
    brief: bool = False,
    wake: str | None = None,
    ignore: list[str] | None = None,
) -> str:
    """Record, and return the recording's name. The parameters are those of `myoguard capture`."""
    logger = get_run_logger()
    captured = capture(
        feed_named(source, channels),
        Destination(Store(store, create=True), dataset, subject, session),
        seconds=seconds,
        protocol=protocol_of(
            gestures, repetitions, hold, rest, reaction, brief, wake, ignore or ()
        ),
        require_good=require_good,
        watch=Narrator(logger.info),
    )
    for warning in captured.warnings:
        logger.warning(warning)
    logger.info(captured.summary())
    return captured.entry.name
