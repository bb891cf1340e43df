"""`octavo run --trace` and `--explain`: writes and narrates the kernel's records as they come."""
import json
import shlex
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TextIO

from . import tracefile
from .errors import TIMED_OUT, Failure, say
from .narration import Narrator
from .options import Options
from .session import Session
from .streams import Streams
from .tracefile import Event
from .wire import Decoder

ENDING_SIGNALS = {signal.SIGALRM, signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM}


@contextmanager
def undisturbed() -> Iterator[None]:
    """Holds back the signals that end a run, so that no line of the trace is left half done."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ENDING_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Recording:
    def __init__(self, file: TextIO | None, explain: bool, streams: Streams) -> None:
        self.decoder = Decoder()
        self.narrator = Narrator() if explain else None
        self.events = 0
        self.time = 0
        self._file = file
        self._encode = json.JSONEncoder(separators=(",", ":")).encode
        self._streams = streams

    def write(self, lines: list[Event]) -> None:
        if self._file is None:
            return
        try:
            self._file.writelines(self._encode(line) + "\n" for line in lines)
            self._file.flush()
        except OSError as error:
            name, self._file = self._file.name, None
            raise Failure(f"cannot write the trace {name}: {error.strerror}") from None

    def hear(self, lines: list[bytes]) -> None:
        with undisturbed():
            events = self.decoder.decode(lines)
            self.events += len(events)
            self.time = events[-1]["t"] if events else self.time
            self.write(events)
        if self.narrator:
            told = [(event, self.narrator.tell(event)) for event in events]
            self._streams.log([f"[{event['t'] / 1e6:10.6f}] {sentence}".encode()
                               for event, sentence in told if event["type"] != "tick"])


@contextmanager
def record(session: Session, options: Options) -> Iterator[None]:
    """Records `session`. Leave it after the emulator has ended; the file is then whole, however
    the run ended."""
    with ExitStack() as stack:
        file = stack.enter_context(open(options.trace, "w")) if options.trace else None
        recording = Recording(file, options.explain, session.streams)
        recording.write([{"format": tracefile.FORMAT, "version": tracefile.VERSION,
                          "source": "kernel", "title": shlex.join(options.command) or "the shell"}])
        session.on_records = recording.hear
        outcome = "stopped"
        try:
            yield
            outcome = f"exit {session.status}" if session.verdict == "exit" else \
                session.verdict or "crashed"
        except Failure as failure:
            outcome = "timed out" if failure.status == TIMED_OUT else outcome
            raise
        finally:
            recording.narrator = None  # a reader that has stalled must not hold up the end
            if session.drain_records():
                recording.decoder.lose(1)
                recording.hear([])
            lost = recording.decoder.lost
            recording.write([{"type": "end", "t": recording.time, "events": recording.events,
                              "lost": lost, "outcome": outcome}])
            if lost:
                say(f"trace records lost on the way from the kernel: {lost}")
