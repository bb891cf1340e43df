"""The kernel's objects as bytes, laid out by its debug information.

A gdb.Value costs a round trip to QEMU for each field. A Record is cut from whole pages, each of
which is fetched once for each command.
"""
import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import gdb

PAGE = 4096
WORD = 4
DIRECT_MAP = 0xC0000000  # where user space ends, and physical address 0 is seen
ADDRESS_MASK = 0xFFFFFFFF


class Problem(Exception):
    """Something cannot be shown. The message says why."""


class Corrupt(Problem):
    """The kernel's data makes no sense."""


def or_reason(describe: Callable[[], str]) -> str:
    """The description, or why there is none: one bad pointer must not spoil a whole table."""
    try:
        return describe()
    except Problem as problem:
        return f"<{problem}>"


def register(name: str) -> int:
    return int(gdb.newest_frame().read_register(name)) & ADDRESS_MASK


def kernel_file() -> gdb.Objfile:
    space = gdb.current_progspace()
    main = space.filename if space else None
    for objfile in gdb.objfiles():
        if objfile.filename == main or objfile.username == main:
            return objfile
    raise Problem("the kernel's symbols are not loaded: use `file build/kernel/octavo.elf`")


@functools.cache
def symbol(name: str) -> gdb.Symbol:
    """A function, variable or type of the kernel, even if it is private to one file."""
    scope, _, last = name.rpartition("::")
    kernel = kernel_file()
    for spelling in (name, f"{scope}::(anonymous namespace)::{last}"):
        if found := kernel.lookup_global_symbol(spelling):
            return found
        # Link-time optimization describes a variable twice, and only once with its address.
        private = [each for each in gdb.lookup_static_symbols(spelling)
                   if each.symtab.objfile == kernel]
        if private:
            return min(private, key=lambda each: each.addr_class == gdb.SYMBOL_LOC_OPTIMIZED_OUT)
    raise Problem(f"this kernel has no {name}")


def address_of(name: str) -> int:
    found = symbol(name)
    address = found.value().address if not found.needs_frame else None
    if address is None:
        raise Problem(f"{name} is optimized out of this kernel")
    return int(address) & ADDRESS_MASK


def label_at(address: int) -> str:
    """The name of the function or variable that holds an address; empty if there is none."""
    answer = gdb.execute(f"info symbol {address:#x}", to_string=True) or ""
    return answer.split(" in section ")[0].split(" + ")[0] if " in section " in answer else ""


def type_name(kind: gdb.Type) -> str:
    """Unlike str(), this does not depend on the language of the function that GDB is in."""
    return kind.name or str(kind)


class Member(NamedTuple):
    offset: int
    size: int
    type: gdb.Type
    shift: int = 0
    mask: int = -1


def members(kind: gdb.Type) -> Iterator[tuple[str, Member]]:
    """The data members of a class, with those of its bases and its unnamed unions."""
    if kind.code not in (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION):
        return
    for field in kind.fields():
        position = getattr(field, "bitpos", None)
        if position is None or field.type is None:
            continue  # a static member
        inner = field.type.strip_typedefs()
        if field.is_base_class or not field.name:
            for name, member in members(inner):
                yield name, member._replace(offset=member.offset + position // 8)
        elif field.bitsize:
            yield field.name, Member(position // 8, (position % 8 + field.bitsize + 7) // 8, inner,
                                     position % 8, (1 << field.bitsize) - 1)
        else:
            yield field.name, Member(position // 8, inner.sizeof, inner)


class Layout(dict[str, Member]):
    """Where the members of one type lie, by paths such as "range.start"."""

    def __init__(self, kind: gdb.Type) -> None:
        self.type = kind
        self.size = kind.sizeof
        self.name = type_name(kind)
        super().__init__(members(kind))
        self[""] = Member(0, self.size, kind)
        self.parts: dict[str, Layout] = {}
        self.targets: dict[str, Layout] = {}

    def __missing__(self, path: str) -> Member:
        first, dot, rest = path.partition(".")
        if not dot:
            raise Problem(f"this kernel's {self.name} has no member `{path}`")
        inner = self.part(first)[rest]
        self[path] = inner._replace(offset=inner.offset + self[first].offset)
        return self[path]

    def part(self, path: str) -> "Layout":
        if path not in self.parts:
            self.parts[path] = layout_of(self[path].type)
        return self.parts[path]

    def target(self, path: str) -> "Layout":
        """What a pointer, a reference, an Owned<T> or a Ref<T> leads to."""
        if path not in self.targets:
            kind = self[path].type
            while kind.code == gdb.TYPE_CODE_STRUCT:
                kind = next(members(kind))[1].type
            self.targets[path] = layout_of(kind.target())
        return self.targets[path]


LAYOUTS: dict[str, Layout] = {}


def layout_of(kind: gdb.Type) -> Layout:
    kind = kind.strip_typedefs().unqualified()
    name = type_name(kind)
    if name not in LAYOUTS:
        LAYOUTS[name] = Layout(kind)
    return LAYOUTS[name]


def layout_named(name: str) -> Layout:
    kind = symbol(name).type
    assert kind is not None
    return layout_of(kind)


@functools.cache
def enumerators(layout_name: str, path: str) -> dict[int, str]:
    return {field.enumval: (field.name or "").rpartition("::")[2]
            for field in LAYOUTS[layout_name][path].type.fields()}


def forget_symbols() -> None:
    LAYOUTS.clear()
    symbol.cache_clear()
    enumerators.cache_clear()


class Memory:
    """The kernel's half of the address space, as it was when first read."""

    def __init__(self) -> None:
        self._pages: dict[int, bytes] = {}

    def _page(self, number: int) -> bytes:
        if number not in self._pages:
            self._pages[number] = bytes(gdb.selected_inferior().read_memory(number * PAGE, PAGE))
        return self._pages[number]

    def read(self, address: int, size: int, what: str = "data") -> bytes:
        first, offset = divmod(address, PAGE)
        if DIRECT_MAP <= address <= ADDRESS_MASK + 1 - size:
            try:
                if offset + size <= PAGE:
                    return self._page(first)[offset:offset + size]
                numbers = range(first, (address + size - 1) // PAGE + 1)
                return b"".join(map(self._page, numbers))[offset:offset + size]
            except gdb.MemoryError:
                pass
        raise Corrupt(f"a pointer to {what} is {address:#010x}, which is not kernel memory")

    def word(self, address: int) -> int:
        return int.from_bytes(self.read(address, WORD), "little")

    def text(self, address: int, most: int = 100) -> str:
        return printable(self.read(address, most, "a string"))

    def record(self, layout: Layout, address: int) -> "Record":
        return Record(self, layout, address, self.read(address, layout.size, layout.name))

    def variable(self, name: str) -> "Record":
        return self.record(layout_named(name), address_of(name))


def printable(data: bytes) -> str:
    """A C string that is safe for a terminal."""
    text = data.partition(b"\0")[0].decode(errors="replace")
    return "".join(letter if letter.isprintable() and letter.isascii() else "?" for letter in text)


class Record:
    """One object. record["member"] is a number, also for a wrapper such as VirtAddr or Ref<T>."""
    __slots__ = ("memory", "layout", "address", "data")

    def __init__(self, memory: Memory, layout: Layout, address: int, data: bytes) -> None:
        self.memory, self.layout, self.address, self.data = memory, layout, address, data

    def __getitem__(self, path: str) -> int:
        offset, size, _, shift, mask = self.layout[path]
        return int.from_bytes(self.data[offset:offset + size], "little") >> shift & mask

    def choice(self, path: str) -> str:
        """The name of an enumeration's value."""
        number = self[path]
        return enumerators(self.layout.name, path).get(number) or f"invalid ({number})"

    def part(self, path: str) -> "Record":
        offset, size = self.layout[path][:2]
        return Record(self.memory, self.layout.part(path), self.address + offset,
                      self.data[offset:offset + size])

    def follow(self, path: str = "") -> "Record":
        return self.memory.record(self.layout.target(path), self[path])

    def elements(self) -> Iterator["Record"]:
        """Those of an array."""
        layout = layout_of(self.layout.type.target())
        for offset in range(0, len(self.data), layout.size):
            yield Record(self.memory, layout, self.address + offset,
                         self.data[offset:offset + layout.size])

    def actual(self) -> "Record":
        """The object as its own class, which the name of its table of virtual methods gives."""
        label = label_at(self.memory.word(self.address))
        if not label.startswith("vtable for "):
            raise Corrupt(f"the {self.layout.name} at {self.address:#x} has no valid vtable")
        name = label.removeprefix("vtable for ").partition(" [clone")[0]
        return self.memory.record(layout_named(name), self.address)
