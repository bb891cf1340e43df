"""Pretty-printers for addresses, entries and lists. `print/r` shows the plain members."""
from collections.abc import Callable

import gdb
import gdb.printing

from . import entries, words
from .records import PAGE


def number(value: gdb.Value, *path: str) -> int:
    for name in path:
        value = value[name]
    return int(value)


def virtual(value: gdb.Value) -> str:
    return f"virtual {number(value, 'value'):#010x}"


def physical(value: gdb.Value) -> str:
    return f"physical {number(value, 'value'):#010x} (frame {number(value, 'value') // PAGE})"


def address_range(value: gdb.Value) -> str:
    start, end = number(value, "start", "value"), number(value, "end", "value")
    size = end - start
    length = words.count(size, "byte") if size % PAGE else words.count(size // PAGE, "page")
    return f"{start:#010x}-{end:#010x} ({length})"


def entry(value: gdb.Value) -> str:
    return f"{number(value, 'bits'):#010x} ({entries.describe(number(value, 'bits'))})"


def mapping(value: gdb.Value) -> str:
    if not number(value, "table_"):
        return "no entry"
    table, index = value["table_"].dereference(), number(value, "index_")
    address = number(table, "base", "value") + index * PAGE
    return f"entry for {address:#010x} = {entry(table['entries'][index])}"


def protection(value: gdb.Value) -> str:
    return "".join(letter if value[right] else "-"
                   for letter, right in zip("rwx", ("read", "write", "execute")))


def container(value: gdb.Value) -> str:
    return words.count(number(value, "size_"), "item")


FORMATS = {r"^Address<(struct )?Virtual>$": virtual, r"^Address<(struct )?Physical>$": physical,
           r"^Range<Address<.*>$": address_range, r"^vm::Pte$": entry, r"^vm::Mapping$": mapping,
           r"^vm::Protection$": protection, r"^(List|Tree)<.*>$": container}


class Printer:
    def __init__(self, show: Callable[[gdb.Value], str], value: gdb.Value) -> None:
        self._show, self._value = show, value

    def to_string(self) -> str:
        try:
            return self._show(self._value)
        except gdb.error as error:
            return f"<{error}>"


def printer_for(show: Callable[[gdb.Value], str]) -> Callable[[gdb.Value], Printer | None]:
    def choose(value: gdb.Value) -> Printer | None:
        try:
            return None if value.is_optimized_out else Printer(show, value)
        except gdb.error:
            return None  # GDB says better itself why it cannot be read
    return choose


def install() -> None:
    printers = gdb.printing.RegexpCollectionPrettyPrinter("octavo")
    for pattern, show in FORMATS.items():
        printers.add_printer(show.__name__, pattern, printer_for(show))
    gdb.printing.register_pretty_printer(None, printers)
