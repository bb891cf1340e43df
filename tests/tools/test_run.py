"""What `octavo run` promises about streams, statuses and processes."""
import concurrent.futures
import os
import pathlib
import random
import signal
import struct
import subprocess
import time
import unittest

import support


def puppet(**keywords):
    return support.program("tests/tools/puppet.c", **keywords)


def tiny_kernel(test, code):
    """Options that boot the machine code `code` in place of Octavo."""
    base, magic, flags = 0x100000, 0x1BADB002, 0x10000
    header = struct.pack("<8I", magic, flags, -(magic + flags) & 0xFFFFFFFF, base, base, 0, 0,
                         base + 32)
    path = support.scratch(test) / "kernel"
    path.write_bytes((header + code).ljust(512, b"\0"))
    return ["--qemu-arg", "-kernel", "--qemu-arg", path]


class Streams(unittest.TestCase):
    def test_output_errors_and_status_are_the_programs_alone(self):
        result = support.run(puppet(), "exit", 42)
        self.assertEqual((result.stdout, result.stderr, result.status), (b"out", "err", 42))

    def test_a_log_line_is_whole_on_a_stream_that_it_shares(self):
        for stream in ("out", "err"):
            shared = subprocess.run([support.OCTAVO, "run", puppet(), "interrupt", stream],
                                    stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                    stderr=subprocess.STDOUT, text=True, timeout=300).stdout
            log = r"octavo: /proc/sys/vm/policy: .*\n"
            # On a busy host, the log may tire of waiting for the second half.
            self.assertRegex(shared, rf"^half( a line\n{log}|\n{log} a line\n)$")

    def test_the_log_leaves_a_stream_that_it_does_not_share_alone(self):
        result = support.run(puppet(), "interrupt", "out")
        self.assertEqual(result.stdout, b"half a line\n")
        self.assertRegex(result.stderr, r"^octavo: .*\n$")

    def test_the_report_of_a_crash_has_the_prefix_and_a_line_of_its_own(self):
        report = r"half\r?\noctavo: Process \d+ \(puppet\) was killed: illegal write"
        self.assertRegex(support.run(puppet(), "crash").stderr, report)
        on_console = support.run("--console", "--append", "log=console", puppet(), "crash")
        self.assertRegex(on_console.text, report)

    def test_every_byte_passes_in_and_out_unchanged(self):
        data = b"\xff\x00\xff\xff\r\n\x03\x04\x1d" + random.Random(1).randbytes(20000) + b"\xff"
        result = support.run(puppet(), "copy", input=data)
        self.assertEqual((result.status, result.stdout), (0, data))

    def test_arguments_arrive_intact(self):
        words = ["", "a b", "it's", '"q"', "$HOME;*", "--mem", "--", "a,b\nc", "é\udcff"]
        result = support.run("--", puppet(), "arguments", *words)
        self.assertEqual(result.stdout, b"".join(os.fsencode(word) + b"\0" for word in words))

    def test_the_shell_reads_a_pipe(self):
        self.assertEqual(support.run(input="echo one\necho two").stdout, b"one\ntwo\n")

    def test_the_console_takes_piped_lines_through_grub_and_ends_with_them(self):
        result = support.run("--grub", "--console", input="echo a b | cat\ncat\nlast line")
        self.assertEqual(result.status, 0, result)
        self.assertRegex(result.text, r"(?s)poweroff.*\na b\r\n")

    @support.needs_qemu
    def test_the_cd_image_boots_to_the_shell_and_grub_complains_of_nothing(self):
        image = support.scratch(self) / "octavo.iso"
        self.assertEqual(support.octavo("iso", "-o", image).status, 0)
        shown = b""
        # With -nographic, the firmware copies GRUB's screen to the serial port.
        with subprocess.Popen(["timeout", "120", "qemu-system-i386", "-nographic", "-nic", "none",
                               "-cdrom", image], stderr=subprocess.DEVNULL,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as qemu:
            while b"octavo:/tmp$" not in shown and (more := qemu.stdout.read1()):
                shown += more
            qemu.terminate()
        self.assertIn(b"octavo:/tmp$", shown)
        self.assertNotIn(b"error", shown)

    def test_a_slow_reader_loses_nothing(self):
        path = support.scratch(self) / "data"
        path.write_bytes(random.Random(2).randbytes(160000))
        with subprocess.Popen([support.OCTAVO, "run", "--add", path, puppet(), "show", "/bin/data"],
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as tool:
            time.sleep(2)
            self.assertEqual(tool.stdout.read(), path.read_bytes())

    def test_parallel_runs_do_not_collide(self):
        program = puppet()
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            results = pool.map(lambda n: support.run(program, "exit", n), range(4))
        self.assertEqual([result.status for result in results], [0, 1, 2, 3])


class Statuses(unittest.TestCase):
    def test_a_signal_gives_128_plus_its_number(self):
        self.assertEqual(support.run(puppet(), "raise", 15).status, 143)

    def test_an_unknown_command_gives_127(self):
        result = support.run("no-such-command")
        self.assertEqual((result.status, result.stdout), (127, b""))
        self.assertIn("no-such-command", result.stderr)

    def test_a_time_out_gives_124(self):
        result = support.octavo("run", "--timeout", "0.3", puppet(), "hang")
        self.assertEqual(result.status, 124)
        self.assertIn("timed out", result.stderr)

    def test_a_triple_fault_gives_125(self):
        # push 0; push 0; lidt [esp]; ud2, on a stack of its own
        code = b"\xbc\x00\x00\x09\x00\x6a\x00\x6a\x00\x0f\x01\x1c\x24\x0f\x0b"
        result = support.run(*tiny_kernel(self, code), "ls")
        self.assertEqual(result.status, 125)
        self.assertIn("triple fault", result.stderr)

    def test_a_panic_gives_125(self):
        # mov dx, COM4; for each letter: mov al, letter; out dx, al; then cli; hlt
        code = b"\x66\xba\xe8\x02" + b"".join(b"\xb0%c\xee" % c for c in b"panic\n") + b"\xfa\xf4"
        self.assertEqual(support.run(*tiny_kernel(self, code), "ls").status, 125)

    def test_an_option_that_the_kernel_refuses_is_a_usage_error(self):
        result = support.run("--policy", "psychic", "ls")
        self.assertEqual(result.status, 2)
        self.assertIn("psychic", result.stderr)


class Programs(unittest.TestCase):
    def test_a_source_file_is_compiled_first(self):
        source = support.scratch(self) / "my, 'first'.c"
        source.write_text("int main(void) { return 9; }")
        self.assertEqual(support.run(source).status, 9)

    def test_a_dynamic_program_gets_its_libraries(self):
        result = support.run(puppet(static=False), "exit", 5)
        self.assertEqual((result.stdout, result.status), (b"out", 5), result)

    def test_settings_reach_the_kernel(self):
        result = support.run("--policy", "fifo", "--frames", 500, "--no-read-ahead",
                             "--prefer-distant", "cat", *(f"/proc/sys/vm/{name}" for name in (
                                 "policy", "frames", "read_ahead", "prefer_distant")))
        self.assertEqual(result.text.split(), ["fifo", "500", "off", "on"], result)


class Cleanup(unittest.TestCase):
    def start(self, verb):
        """Returns the tool, once its guest has printed a line, and its children."""
        self.folder = support.scratch(self) / "odd, \"name\": here"
        self.folder.mkdir()
        tool = subprocess.Popen([support.OCTAVO, "run", "--timeout", "60", puppet(), verb],
                                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                env={**os.environ, "TMPDIR": str(self.folder)})
        self.addCleanup(tool.stdout.close)
        self.assertTrue(tool.stdout.readline())
        children = subprocess.run(["ps", "-o", "pid=", "--ppid", str(tool.pid)],
                                  capture_output=True, text=True).stdout.split()
        self.assertTrue(children)
        return tool, children

    def assert_nothing_is_left(self, children):
        def is_alive(pid):
            try:
                return ") Z " not in pathlib.Path(f"/proc/{pid}/stat").read_text()
            except OSError:
                return False

        deadline = time.time() + 20
        while any(map(is_alive, children)) and time.time() < deadline:
            time.sleep(0.05)
        self.assertEqual(list(filter(is_alive, children)), [])
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_no_emulator_or_file_outlives_a_killed_tool(self):
        for number, status in ((signal.SIGKILL, -9), (signal.SIGTERM, 143)):
            tool, children = self.start("hang")
            tool.send_signal(number)
            self.assertEqual(tool.wait(), status)
            self.assert_nothing_is_left(children)

    def test_closing_the_output_ends_the_run(self):
        tool, children = self.start("flood")
        tool.stdout.close()
        self.assertEqual(tool.wait(), 141)
        self.assert_nothing_is_left(children)
