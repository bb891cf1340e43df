"""An ordinary C++ program in an eighth of the memory that it needs."""
import unittest

import support

ON_LINUX = "1432819b97f56678\n"  # what the same binary prints on Linux 6.1


class Sort(unittest.TestCase):
    def test_sorting_64_mib_in_8_mib_gives_linux_s_checksum(self):
        result = support.run("--mem", "8M", support.program("sort", "-O2"), timeout=240)
        self.assertEqual((result.status, result.text), (0, ON_LINUX), result)
