"""The kernel under strain. The checked kernel audits itself, and looks for leaks at shutdown."""
import re
import unittest

import soak
import support

SMALL = ("--check", "--mem", "6M", "--swap", "6M", "--root-size", "4M")


class Stress(unittest.TestCase):
    def run_stress(self, *arguments, **keywords):
        result, faults = soak.run_stress(*arguments, **keywords)
        self.assertIsNotNone(faults, result)
        swapped, kills = re.search(r"(\d+) from swap.* (\d+) kills", result.text).groups()
        self.assertTrue(int(swapped) > faults / 10 and int(kills) > 0, result)
        return result

    def test_families_keep_their_bytes_on_each_kind_of_swap(self):
        for number, device in ((3, "ram"), (14, "ata"), (22, "file")):
            with self.subTest(device):
                self.run_stress(number, 10000, device, switching=False)

    @support.needs_qemu
    def test_a_run_that_switches_policy_and_allocation_replays_to_the_nanosecond(self):
        first, second = (self.run_stress(2, 12000, "ram", switching=True) for _ in range(2))
        self.assertEqual(first.text, second.text)


@support.cases("failed_allocations", "--check", "--mem", "8M", "--swap", "8M", timeout=100)
class FailedAllocation(unittest.TestCase):
    def test_in_exec_of_a_dynamic_program(self):
        result = support.run("--check", "--mem", "8M", "--swap", "8M",
                             support.program("failed_allocations", static=False), "in_exec")
        self.assertEqual(result.status, 0, result)


@support.cases("wild", *SMALL, timeout=100)
class Wild(unittest.TestCase):
    pass


@support.cases("memory_calls", "--check", timeout=60)
class MemoryCalls(unittest.TestCase):
    pass
