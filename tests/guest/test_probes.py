"""Programs that pass unchanged on Linux. The checked kernel also looks for leaks at shutdown."""
import unittest

import support

MACHINE = ("--mem", "32M", "--swap", "128M")


@support.cases("paging", *MACHINE)
class Paging(unittest.TestCase):
    pass


@support.cases("paging", *MACHINE, "--check")
class PagingChecked(unittest.TestCase):
    pass


@support.cases("mappings", *MACHINE, "--check")
class MappingsChecked(unittest.TestCase):
    pass
