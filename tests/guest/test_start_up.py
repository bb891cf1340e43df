"""The kernel command line and the division of memory."""
import os
import re
import unittest

import support


def with_words(*words):
    return [part for word in words for part in ("--append", word)]


class Refusals(unittest.TestCase):
    def check(self, words, cause):
        result = support.run(*with_words(*words.split()), "echo", "started")
        self.assertEqual((result.status, result.text), (2, ""), result)
        self.assertIn(cause, result.stderr)

    def test_a_bad_word_is_named(self):
        self.check("colour=blue", "unknown option 'colour'")
        self.check("quiet", "'quiet': expected key=value")
        self.check("mem=99999999999999999999M", "expected a size")
        self.check("disk_latency=10", "'disk_latency=10': expected a time")
        self.check("zero_page=maybe", "bad option 'zero_page=maybe'")

    def test_sizes_that_cannot_be_had_are_explained(self):
        self.check("mem=1M", "too little memory: mem is 1M, and the least is 2M")
        self.check("mem=500M", "but the machine has only")
        self.check("mem=4G", "the kernel can address only 959M")
        self.check("root_size=4K", "root_size is 4K, but the root image alone is")

    def test_a_missing_disk_is_named(self):
        self.check("mnt=ata", "mnt=ata needs an ATA disk as the secondary slave (hdd)")


class Sizes(unittest.TestCase):
    def test_two_mebibytes_reach_the_shell_from_either_loader(self):
        for loader in [], ["--grub"]:
            with self.subTest(loader):
                result = support.run(*loader, "--mem", "2M", "sh", "-c", "cat /proc/meminfo | cat")
                self.assertEqual((result.status, result.stderr), (0, ""), result)
                # More than the second mebibyte could give: memory below 640K is used too.
                total = int(re.search(r"MemTotal: +(\d+)", result.text)[1])
                # An unoptimised kernel fills most of that mebibyte by itself.
                least = 640 if os.environ.get("OPT") == "-O0" else 1025
                self.assertIn(total, range(least, 2048))

    def test_with_no_sizes_given_a_quarter_of_the_spare_ram_is_memory_and_the_rest_swap(self):
        options = ["-m", "121M", "-append", "root_size=40M"]
        result = support.run(*(f"--qemu-arg={word}" for word in options), "cat", "/proc/meminfo")
        sizes = dict(re.findall(r"(\w+): +(\d+)", result.text))
        self.assertIn(int(sizes["MemTotal"]), range(18 * 1024, 20 * 1024), result)
        self.assertIn(int(sizes["SwapTotal"]), range(59 * 1024, 61 * 1024), result)
