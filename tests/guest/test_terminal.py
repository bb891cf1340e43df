"""The console: its line discipline, its serial port, the keyboard and the screen."""
import json
import os
import random
import re
import socket
import subprocess
import time
import unittest

import support


def start(test, *arguments):
    """Boots with the console on pipes. The time-out ends any wait for output."""
    emulator = ["--emulator", "bochs"] if support.ON_BOCHS else []
    process = subprocess.Popen(
        [support.OCTAVO, "run", "--console", "--timeout", str(60 * support.PATIENCE), *emulator,
         *map(str, arguments)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
    test.addCleanup(process.communicate)
    test.addCleanup(process.terminate)
    return process


def be_typist(output, keys):
    """Serves terminal.c until it ends. Returns its output, and each (shown, expected) pair."""
    seen, position, pairs = b"", 0, []
    while data := os.read(output, 65536):
        seen += data
        while order := re.compile(rb"<(type|shown):([0-9a-f]*)>").search(seen, position):
            text = bytes.fromhex(order[2].decode())
            if order[1] == b"type":
                os.write(keys, text)
            else:
                pairs.append((seen[position:order.start()], text))
            position = order.end()
    return re.sub(r"<\w+:[0-9a-f]*>", "", seen.decode(errors="replace")), pairs


class Terminal(unittest.TestCase):
    def test_typing_behaves_as_on_linux(self):
        guest = start(self, support.program("terminal"))
        output, pairs = be_typist(guest.stdout.fileno(), guest.stdin.fileno())
        self.assertRegex(output, r"\d+ passed, 0 failed")
        self.assertEqual(len(pairs), 3)
        for shown, expected in pairs:
            self.assertEqual(shown, expected)

    def test_the_last_output_is_not_lost_when_the_run_ends_just_after_a_key(self):
        guest = start(self, "sh")
        for number in range(5):
            guest.stdin.write(b"echo $? %d.\n" % number)
            for line in guest.stdout:
                if b"0 %d." % number in line:
                    break
        guest.stdin.write(b"echo $? last; exit\n")
        self.assertIn(b"0 last\r\n", guest.stdout.read())

    def test_lines_sent_before_boot_all_reach_a_slow_reader(self):
        lines = "".join(f"line {number}\n" for number in range(2000)).encode()
        kept = support.scratch(self) / "kept"
        result = support.run("--console", "--get", f"/tmp/kept:{kept}",
                             support.program("slow_copy"), "/tmp/kept", input=lines)
        self.assertEqual(result.status, 0, result)
        self.assertEqual(kept.read_bytes(), lines)

    def test_every_byte_passes_through_the_host_streams(self):
        data = b"\xff\x00\xff\xff\x04\x03\r\n" + random.Random(1).randbytes(60000) + b"\xff"
        result = support.run(support.program("slow_copy"), "/dev/stdout", input=data)
        self.assertEqual(result.status, 0, result.stderr)
        self.assertTrue(result.stdout == data, f"{len(result.stdout)} of {len(data)} bytes")


@support.needs_qemu
class KeyboardAndScreen(unittest.TestCase):
    def boot(self, *command):
        self.folder = support.scratch(self)
        options = ["-vga", "std", "-qmp", f"unix:{self.folder}/qmp,server=on,wait=off"]
        self.guest = start(self, *(f"--qemu-arg={word}" for word in options), *command)
        self.output = b""

    def wait_for(self, text):
        while text not in self.output:
            data = self.guest.stdout.read(4096)
            self.assertTrue(data, f"no {text} in {self.output}")
            self.output += data

    def monitor(self, *lines):
        with socket.socket(socket.AF_UNIX) as link, link.makefile("rw") as stream:
            link.connect(f"{self.folder}/qmp")
            for request in [{"execute": "qmp_capabilities"},
                            *({"execute": "human-monitor-command",
                               "arguments": {"command-line": line}} for line in lines)]:
                print(json.dumps(request), file=stream, flush=True)
                while "return" not in json.loads(stream.readline()):
                    pass
                time.sleep(0.03)  # lets a key come up again

    def press(self, keys):
        self.monitor(*(f"sendkey {key} 5" for key in keys.split()))

    def screen(self):
        """The rows of text, and the colour byte of each cell."""
        self.monitor(f'pmemsave 0xb8000 4000 "{self.folder}/screen"')
        cells = (self.folder / "screen").read_bytes()
        text = cells[::2].decode("cp437")
        return [text[start:start + 80].rstrip() for start in range(0, 2000, 80)], cells[1::2]

    def test_a_command_can_be_typed_and_edited_at_the_keyboard(self):
        self.boot()
        self.wait_for(b"$ ")
        self.press("x ctrl-u e c h o spc a c x backspace left shift-b end shift-1 caps_lock d ret")
        self.wait_for(b"\naBc!D\r\n")
        rows, _ = self.screen()
        self.assertRegex(rows[rows.index("aBc!D") - 1], r"\$ echo aBc!D$")

    def test_the_screen_scrolls_wraps_and_obeys_ansi_sequences(self):
        text = "".join(f"row {number}\n" for number in range(40))
        text += "w" * 80 + "\n" + "v" * 81 + "\nabcdef\033[3D\033[K\tT"
        text += "\033[1;1H\033[31mred\033[0m\033[2;3H\033[1K\033[25;20Hdone"
        (script := support.scratch(self) / "picture").write_text(text)
        self.boot("--add", script, "cat", "/bin/picture", "/dev/console")
        self.wait_for(b"done")
        rows, colours = self.screen()
        self.assertEqual(rows[:3], ["red 19", "    20", "row 21"])
        self.assertEqual(rows[21:], ["w" * 80, "v" * 80, "v", "abc     T          done"])
        self.assertEqual(list(colours[:4]), [4, 4, 4, 7])
