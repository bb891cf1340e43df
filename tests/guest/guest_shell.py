"""Two ways to drive the guest's shell: many commands in one boot, and typing at a terminal."""
import functools
import os
import pty
import re
import select
import shlex
import subprocess
import time
import unittest

import support


def run_each(commands, *options):
    """Runs each command line in an empty folder. Returns (output with errors, status) for each."""
    script = "".join(f"mkdir /tmp/{number}; cd /tmp/{number}\n"
                     f"sh -c {shlex.quote(command)} </dev/null 2>&1; echo \"@@$?@@\"\n"
                     for number, command in enumerate(commands))
    result = support.run(*options, "sh", input=script, timeout=60)
    outcomes = re.findall(r"(.*?)@@(\d+)@@\n", result.text, re.DOTALL)
    if result.status != 0 or len(outcomes) != len(commands):
        raise AssertionError(f"{len(outcomes)} of {len(commands)} commands ran{result}")
    return [(output, int(status)) for output, status in outcomes]


def transcripts(table, *options):
    """Gives a TestCase a test for each `sentence: (command, output[, status])`, in one boot.
    An output is exact text or a compiled pattern, and the status is 0 unless given."""
    @functools.cache
    def outcomes():
        try:
            return dict(zip(table, run_each([row[0] for row in table.values()], *options)))
        except AssertionError as failure:  # kept, so that a boot that hangs is not repeated
            return dict.fromkeys(table, (str(failure), None))

    def check(sentence, command, expected, status=0):
        def test(self):
            output, found_status = outcomes()[sentence]
            if isinstance(expected, str):
                self.assertEqual(output, expected, command)
            else:
                self.assertTrue(expected.fullmatch(output), f"{command}\n{output}")
            self.assertEqual(found_status, status, command)
        return test

    def decorate(suite):
        for sentence, row in table.items():
            setattr(suite, "test_" + re.sub(r"\W+", "_", sentence), check(sentence, *row))
        return suite
    return decorate


class Terminal:
    """`octavo run` on a pseudo-terminal, stopped when `test` ends."""

    def __init__(self, test, *arguments):
        if support.ON_BOCHS:
            raise unittest.SkipTest("needs QEMU")
        self.master, slave = pty.openpty()
        self.process = subprocess.Popen(
            [support.OCTAVO, "run", "--timeout", "300", *map(str, arguments)],
            stdin=slave, stdout=slave, stderr=slave, start_new_session=True)
        os.close(slave)
        self.unread = ""
        test.addCleanup(self.close)

    def close(self):
        self.process.terminate()
        self.process.wait()
        os.close(self.master)

    def type(self, keys):
        os.write(self.master, keys.encode())

    def expect(self, text):
        """Waits for `text`, and returns what came before it."""
        deadline = time.monotonic() + 120 * support.PATIENCE
        while text not in self.unread:
            try:
                ready = select.select([self.master], [], [], max(0, deadline - time.monotonic()))[0]
                data = os.read(self.master, 4096) if ready else b""
            except OSError:
                data = b""
            if not data:
                raise AssertionError(f"waited for {text!r}, but saw {self.unread!r}")
            self.unread += data.decode(errors="replace").replace("\r", "")
        before, _, self.unread = self.unread.partition(text)
        return before

    def status(self):
        return self.process.wait(120 * support.PATIENCE)
