"""What the tests of traces and of the report share."""
import json

import support

TEXTBOOK = "7 0 1 2 0 3 0 4 2 3 0 3 2 1 2 0 1 7 0 1"


def load(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def of_type(events, kind):
    return [event for event in events if event.get("type") == kind]


class Recorded:
    """A run of traced.c, and what /proc said when it stopped the recording."""

    def __init__(self, path, *options):
        self.result = support.run("--trace", path, "--frames", 96, "--icount", *options,
                                  support.program("traced"))
        assert self.result.status == 0, self.result
        self.events = load(path)[1:]
        vmstat, frames, pagemap = ([line.split() for line in part.splitlines()]
                                   for part in self.result.text.split("\n\n"))
        self.vmstat = {name: int(value) for name, value in vmstat}
        # For each frame with a user page: its state, its owner, and whether it is modified.
        self.frames = {int(first) + i: (state, int(owner), "M" in flags)
                       for first, count, state, owner, flags in frames if flags != "-"
                       for i in range(int(count))}
        self.pagemap = {int(page): int(entry) for page, entry in pagemap}
