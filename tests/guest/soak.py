#!/usr/bin/python3
"""Runs the stress program on the checked kernel, on one machine after another, until it has taken
enough page faults. A run's number decides its machine and is its seed."""
import argparse
import concurrent.futures
import os
import re
import shlex
import sys
import time

import support

POLICIES = re.findall(r'^\s*\{"([a-z-]+)"',
                      (support.ROOT / "kernel/vm/policy/table.cpp").read_text(), re.MULTILINE)
ALLOCATIONS = ("global", "equal", "proportional", "priority", "working-set", "pff", "global")
SWAP_PAGES = 8192
# Options, and then arguments.
DEVICES = {
    "ram": (["--swap", f"{SWAP_PAGES * 4}K"], []),
    "ata": (["--swap", f"{SWAP_PAGES * 4}K", "--swap-device", "ata"], []),
    "file": (["--swap", "0", "--root-size", "64M"], [f"swap_file={SWAP_PAGES}"]),
}
# Under --icount, 20 us lets the other processes run 20,000 instructions.
LATENCIES = ("20us", "20us", "200us")
DEVICE_ORDER = ("ram", "file", "ram", "ata")
# The cap on frames, if any, and the frames that there then are.
MEMORIES = ((["--mem", "4M", "--frames", "64"], 64), (["--mem", "3M"], 480),
            (["--mem", "4M", "--frames", "160"], 160))


def run_stress(number, faults, device=None, switching=None):
    """Returns the result, and the faults taken, or None for a failure."""
    # Each choice repeats with a period that shares no factor with the others', so pairings vary.
    options, arguments = DEVICES[device or DEVICE_ORDER[number % len(DEVICE_ORDER)]]
    memory, frames = MEMORIES[number % 11 % len(MEMORIES)]
    switching = number % 13 % 4 == 0 if switching is None else switching
    result = support.run(
        "--check", *([] if support.ON_BOCHS else ["--icount"]), *memory, *options,
        "--disk-latency", LATENCIES[number % 17 % len(LATENCIES)],
        "--policy", POLICIES[number % len(POLICIES)],
        "--allocation", ALLOCATIONS[number % len(ALLOCATIONS)],
        support.program("stress"), "families_keep_their_bytes", f"seed={number}",
        f"faults={faults}", f"pages={4 * frames}", f"switching={int(switching)}", *arguments,
        timeout=60 + faults // 500)
    total = re.search(r"^(\d+) faults", result.text, re.MULTILINE)
    complaint = re.search(r"^  ", result.text, re.MULTILINE) or result.stderr
    return result, int(total[1]) if total and result.status == 0 and not complaint else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=10_000_000, help="in all")
    parser.add_argument("--each", type=int, default=100_000, help="faults in one run")
    parser.add_argument("--first", type=int, default=1, help="the number of the first run")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs at a time")
    options = parser.parse_args()
    each = max(1, min(options.each, options.faults))
    numbers = range(options.first, options.first + (options.faults + each - 1) // each)
    started, total, failures = time.time(), 0, 0
    with concurrent.futures.ThreadPoolExecutor(options.jobs) as pool:
        outcomes = pool.map(lambda number: run_stress(number, each), numbers)
        for number, (result, faults) in zip(numbers, outcomes):
            if faults is None:
                failures += 1
                print(f"run {number} FAILED:\n{result.text}{result.stderr}To replay it:\n"
                      f"    {shlex.join(result.command)} </dev/null", flush=True)
                continue
            total += faults
            machine = " ".join(result.command[result.command.index("--policy") + 1:][:3:2])
            figures = re.search(r"^\d+ faults.*", result.text, re.MULTILINE)[0]
            print(f"run {number} ({machine} {DEVICE_ORDER[number % len(DEVICE_ORDER)]}): {figures}",
                  flush=True)
    print(f"{total} faults in {len(numbers)} runs and {time.time() - started:.0f} s; "
          f"{failures} runs failed")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
