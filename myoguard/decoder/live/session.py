"""The live loop: samples in, decisions out, and a word at once when the signal stops."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from myoguard.core.decisions import REASON_WORDS, Reason
from myoguard.core.finding import Finding
from myoguard.core.recording import Gesture
from myoguard.datasets.sources.base import Manner, Signal
from myoguard.datasets.sources.feed import Arrival, Feed
from myoguard.decoder import Decoder
from myoguard.decoder.files import rows
from myoguard.decoder.live.electrodes import Electrodes
from myoguard.decoder.live.messages import Message, Output, event, stopped
from myoguard.decoder.matching import conversion, converted, level_remarks
from myoguard.stages.capture.recent import Recent
from myoguard.stages.capture.recorder import Destination, Take, recording
from myoguard.stages.capture.stopping import on_interrupt, time_limit
from myoguard.storage.journals.writer import decision_dtype

_KEPT_LATENCIES = 200


@dataclass
class Status:
    """A live run. Views read it; only the loop writes."""

    signal: Signal
    recent: Recent
    warnings: tuple[str, ...]
    samples: int = 0
    decisions: int = 0
    latest: Message | None = None
    triggered: Message | None = None
    """The latest decision with a trigger."""
    brief: bool = False
    latencies_ms: tuple[float, ...] = ()
    trouble: str = ""
    rate_complaint: str = ""
    take: Take | None = None
    adapting: bool = False
    findings: Sequence[Finding] = ()
    """Those of the stream."""
    electrodes: Electrodes = field(init=False)

    def __post_init__(self) -> None:
        self.electrodes = Electrodes(self.signal.channels)


class Decoding:
    """Decides on a feed's arrivals, from whichever it is handed first.

    While its status has a `take`, the signal and the decisions go to that journal too.
    """

    def __init__(
        self,
        decoder: Decoder,
        feed: Feed,
        outputs: Sequence[Output],
        adapt: bool = False,
    ) -> None:
        """The feed is open. Outputs must not make the loop wait."""
        self._feed, self._outputs = feed, outputs
        self.status = Status(feed.signal, Recent(feed.signal, 1.0), feed.source.warnings)
        self.status.adapting = adapt
        self._last: Message | None = None
        self.use(decoder)

    def use(self, decoder: Decoder) -> None:
        """Let this decoder take over, from a fresh state, at the next arrival."""
        signal, source = self._feed.signal, self._feed.source
        decoder.require(signal.rate_hz, signal.channels, str(source.address), source.warnings)
        self._factor, remarks = conversion(signal.unit, decoder.unit, str(source.address))
        self.status.warnings = (*source.warnings, *remarks)
        self._unjudged: Decoder | None = decoder
        self._stream = decoder.stream(adapt=self.status.adapting)
        self.status.brief, self.status.triggered, self.status.latest = decoder.brief, None, None
        self._stream_start, self._gestures = self.status.samples, list(decoder.gestures)
        self.status.findings, self._judged = self._stream.findings, self.status.samples

    def continue_from(self, other: "Decoding") -> None:
        """Take over another's stream with all that it knows, such as a moved band or being awake.

        Samples are counted from here, so the first windows reach back before sample 0.
        """
        self._stream, self._factor, self._unjudged = other._stream, other._factor, None
        self._stream_start = other._stream_start - other.status.samples
        self._gestures = other._gestures
        self.status.warnings, self.status.latest = other.status.warnings, other.status.latest

    def add(self, arrival: Arrival) -> None:
        status = self.status
        arrival = arrival.starting_at(status.samples)
        journal = status.take.journal if status.take else None
        if journal:
            journal.append(arrival.samples, arrival.marks)
        if bool(arrival.trouble) != bool(status.trouble):
            status.latest = None
            self._send(event("signal_lost" if arrival.trouble else "signal_back", arrival.trouble))
        status.trouble, status.samples = arrival.trouble, arrival.end
        status.rate_complaint = self._feed.rate.complaint
        status.recent.add(arrival.samples)
        if not len(arrival.samples):
            return
        if self._unjudged and status.samples - self._stream_start >= status.signal.rate_hz:
            self._judge_level(self._unjudged)
        decided = self._stream.push(converted(arrival.samples, self._factor))
        if not len(decided["end"]):
            return
        decided["end"] = decided["end"] + self._stream_start
        if arrival.trouble:
            decided["accepted"][:], decided["trigger"][:], decided["speed"][:] = False, False, 0
            decided["reason"][:] = REASON_WORDS[Reason.LOST]
        else:
            seconds = (decided["end"][-1] - self._judged) / status.signal.rate_hz
            status.electrodes.add(decided["fault"], seconds)
        self._judged = decided["end"][-1]
        latency_ms = 1000 * (time.perf_counter() - arrival.at)
        if journal:
            journal.decide(_records(decided, self._gestures, latency_ms))
        for row in rows(decided, status.signal.rate_hz):
            status.latest = self._last = {**row, "latency_ms": round(latency_ms, 2)}
            status.triggered = status.latest if row["trigger"] else status.triggered
            self._send(status.latest)
        status.decisions += len(decided["end"])
        status.latencies_ms = (*status.latencies_ms[1 - _KEPT_LATENCIES :], latency_ms)

    def _judge_level(self, decoder: Decoder) -> None:
        """Once, on the first second that the decoder has heard."""
        latest, place = self.status.recent.last(1.0), str(self._feed.source.address)
        remarks = level_remarks(decoder._fitted(), converted(latest, self._factor), place)
        self.status.warnings, self._unjudged = (*self.status.warnings, *remarks), None

    def stop(self) -> None:
        """Tell every output that still works that no command holds any more."""
        for output in self._outputs:
            with suppress(OSError):
                output(stopped(self._last))

    def _send(self, message: Message) -> None:
        for output in self._outputs:
            output(message)


def journal_facts(decoder: Decoder) -> dict[str, Any]:
    """What a journal needs to know of the decoder whose decisions it keeps."""
    return {"method": decoder.method_name, "gestures": list(decoder.gestures)}


def decode_live(
    decoder: Decoder,
    feed: Feed,
    outputs: Sequence[Output],
    *,
    seconds: float | None = None,
    record: Destination | None = None,
    watch: Callable[[Status], None] | None = None,
    adapt: bool = False,
) -> Status:
    """Run until `seconds`, the source's end or Ctrl-C. Outputs must not make the loop wait.

    However the decoding ends, each output's last message is `stopped`.
    """
    limit_s = time_limit(seconds)
    feed.source.follow(decoder.gestures, manner=Manner(decoder.brief, decoder.wakes))
    with ExitStack() as stack:
        stack.enter_context(feed)
        decoding = Decoding(decoder, feed, outputs, adapt)
        status = decoding.status
        stack.enter_context(on_interrupt(feed.stop))
        if record:
            facts = journal_facts(decoder)
            status.take = stack.enter_context(recording(feed, record, "live", facts))
        last = round(min(limit_s * feed.signal.rate_hz, 2**62))
        try:
            for arrival in feed:
                decoding.add(arrival._replace(samples=arrival.samples[: last - arrival.start]))
                if watch:
                    watch(status)
                if status.samples >= last:
                    break
        except BrokenPipeError:  # the consumer has had enough; a recording still ends well
            pass
        finally:
            decoding.stop()
        feed.finish()
    if feed.failure:
        raise feed.failure
    return status


def _records(
    decided: dict[str, np.ndarray], gestures: list[Gesture], latency_ms: float
) -> np.ndarray:
    count, channels = decided["fault"].shape
    records = np.empty(count, decision_dtype(channels))
    codes = [gestures.index(each) for each in decided["gesture"].tolist()]
    for name, values in {**decided, "gesture": codes}.items():
        records[name] = values
    records["latency_ms"] = latency_ms
    return records
