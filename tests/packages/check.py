"""Programs that were not written for Octavo: the distribution's BusyBox and memtester.
`make test-packages` downloads them and runs this."""
import gzip
import hashlib
import io
import random
import re
import tarfile
import unittest

import support
from guest_shell import Terminal

BUSYBOX = support.BUILD / "packages/busybox"
MEMTESTER = support.BUILD / "packages/memtester"
# BusyBox's own applets must come before the guest's programs of the same names.
INSTALL = "busybox mkdir /applets; /bin/busybox --install -s /applets; PATH=/applets\n"


def random_lines(count):
    chance = random.Random(count)
    return [b"%x line %d\n" % (chance.getrandbits(48), number) for number in range(count)]


class BusyBox(unittest.TestCase):
    def script(self, text, *options, data=b""):
        """Runs `text` as a script file, with `data` in /bin/data."""
        folder = support.scratch(self)
        (folder / "script").write_text("set -e -o pipefail; " + INSTALL + text)
        (folder / "data").write_bytes(data)
        result = support.run(*options, "--add", folder / "script", "--add", folder / "data",
                             BUSYBOX, "sh", "/bin/script", timeout=900)
        self.assertEqual((result.status, result.stderr), (0, ""), result)
        return result

    def test_sh_runs_a_script_with_loops_functions_traps_and_here_documents(self):
        result = self.script("""
            square() { echo $(($1 * $1)); }
            for n in 1 2 3; do sum=$((${sum:-0} + $(square $n))); done
            trap 'echo caught' USR1; kill -USR1 $$
            (exit 3) & wait $! || echo "status $?"
            cat <<END\nsum $sum\nEND\n""")
        self.assertEqual(result.text, "caught\nstatus 3\nsum 14\n")

    def test_sh_is_interactive_with_job_control(self):
        terminal = Terminal(self, BUSYBOX, "sh")
        self.assertNotIn("job control", terminal.expect("# "))
        for keys, reply in [("echo $((6 * 7))\r", "42\n"), ("\x1b[A\r", "42\n")]:
            terminal.type(keys)
            terminal.expect(reply)
            terminal.expect("# ")
        terminal.type("busybox sh -c 'echo $((8 * 8)); exec busybox cat'\r")
        terminal.expect("64\n")
        terminal.type("\x1a")
        terminal.expect("Stopped")
        terminal.expect("# ")
        terminal.type("fg\r")
        terminal.expect("fg\n")
        terminal.expect("\n")
        terminal.type("again\r")
        terminal.expect("again\nagain\n")
        terminal.type("\x03")
        terminal.expect("# ")
        terminal.type("exit $?\r")
        self.assertEqual(terminal.status(), 130)

    def test_awk_adds_up_a_column(self):
        result = self.script("seq 1000 | awk '{ sum += $1 / 2 } END { print NR, sum }'")
        self.assertEqual(result.text, "1000 250250\n")

    def test_gzip_reads_and_writes_what_the_host_does(self):
        data = b"".join(random_lines(20000))
        result = self.script("gzip -dc </bin/data >plain; gzip plain; cat plain.gz",
                             data=gzip.compress(data))
        self.assertEqual(gzip.decompress(result.stdout), data)

    def test_tar_packs_and_unpacks_a_tree_that_find_then_lists(self):
        data = b"".join(random_lines(5000))
        result = self.script("""
            mkdir -p a/b out; cp /bin/data a/b/file; ln -s b/file a/link; ln a/b/file a/hard
            tar czf a.tgz a; tar xzf a.tgz -C out; cd out
            find a -type f -links 2 | sort >list; find a -type l >>list
            tar cf - list a""", data=data)
        with tarfile.open(fileobj=io.BytesIO(result.stdout)) as archive:
            self.assertEqual(archive.extractfile("list").read(), b"a/b/file\na/hard\na/link\n")
            self.assertEqual(archive.extractfile("a/link").read(), data)

    def test_dd_patches_a_file_and_sha256sum_agrees_with_the_host(self):
        data = random.Random(1).randbytes(300000)
        result = self.script("""
            dd if=/bin/data of=copy bs=7000 2>log
            dd if=/dev/zero of=copy bs=1000 seek=5 count=3 conv=notrunc,fsync 2>log
            sha256sum copy""", data=data)
        expected = hashlib.sha256(data[:5000] + bytes(3000) + data[8000:]).hexdigest()
        self.assertEqual(result.text, f"{expected}  copy\n")

    def test_free_and_ps_read_proc(self):
        text = self.script("free -k; ps", "--mem", "16M", "--swap", "64M").text
        self.assertTrue(14000 < int(re.search(r"Mem: +(\d+)", text)[1]) <= 16384, text)
        self.assertTrue(65000 < int(re.search(r"Swap: +(\d+)", text)[1]) <= 65536, text)
        self.assertRegex(text, r"\n +1 .*init\n(.*\n)*.*sh /bin/script\n")

    def test_a_pipeline_sorts_500000_lines_in_8_mib(self):
        lines = random_lines(500000)
        result = self.script("cat /bin/data | sort | sha256sum; grep pswpin /proc/vmstat",
                             "--mem", "8M", data=b"".join(lines))
        checksum, _, _, swapped_in = result.text.split()
        self.assertEqual(checksum, hashlib.sha256(b"".join(sorted(lines))).hexdigest())
        self.assertGreater(int(swapped_in), 0)


class Memtester(unittest.TestCase):
    def test_a_loop_on_one_locked_mib_passes(self):
        result = support.run(MEMTESTER, "1M", "1", timeout=900)
        self.assertEqual(result.status, 0, result)
        self.assertIn("locked.", result.text)
        self.assertGreaterEqual(len(re.findall(r"ok$", result.text, re.MULTILINE)), 16)
        self.assertTrue(result.text.endswith("Done.\n"), result)


if __name__ == "__main__":
    unittest.main()
