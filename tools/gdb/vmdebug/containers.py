"""The kernel's List, Tree and PagedArray. A loop or a wild link raises Corrupt."""
import functools
from collections.abc import Iterator

from .records import PAGE, WORD, Corrupt, Layout, Record, layout_of


def item_layout(container: Record) -> Layout:
    return layout_of(container.layout.type.template_argument(0))


def links(items: Record, name: str) -> Iterator[int]:
    """The addresses of the links of a List. `name` says which list it is, for a complaint."""
    head = items.part("head_")
    size = items["size_"]
    seen: set[int] = set()
    link = head
    while True:
        try:
            following = items.memory.record(head.layout, link["next"])
        except Corrupt:
            raise Corrupt(f"{name} has a wild link, {link['next']:#010x}, "
                          f"after {len(seen)} items") from None
        if following.address in seen:
            raise Corrupt(f"{name} runs in a circle, after {len(seen)} items")
        if following["previous"] != link.address:
            raise Corrupt(f"{name} is broken after {len(seen)} items: the link at "
                          f"{following.address:#x} does not point back")
        if following.address == head.address:
            break
        seen.add(following.address)
        yield following.address
        link = following
    if len(seen) != size:
        raise Corrupt(f"{name} has {len(seen)} items, but counts {size}")


def list_items(items: Record, name: str, link: str = "link") -> Iterator[Record]:
    """The items of a List<T, &T::link>."""
    layout = item_layout(items)
    for address in links(items, name):
        yield items.memory.record(layout, address - layout[link].offset)


def tree_items(tree: Record, name: str, link: str = "link") -> Iterator[Record]:
    """The items of a Tree<T, &T::link>, in order."""
    layout = item_layout(tree)
    seen: set[int] = set()
    above: list[tuple[Record, int]] = []
    address = tree["shape_.root_"]
    while address or above:
        while address:
            if address in seen:
                raise Corrupt(f"{name} runs in a circle, after {len(seen)} items")
            seen.add(address)
            try:
                item = tree.memory.record(layout, address - layout[link].offset)
            except Corrupt:
                raise Corrupt(f"{name} has a wild link, {address:#010x}") from None
            address, larger = (child[""] for child in item.part(f"{link}.child").elements())
            above.append((item, larger))
        item, address = above.pop()
        yield item
    if len(seen) != tree["size_"]:
        raise Corrupt(f"{name} has {len(seen)} items, but counts {tree['size_']}")


class PagedArray:
    """A PagedArray of numbers or pointers."""

    def __init__(self, array: Record) -> None:
        self._array = array
        self._width = item_layout(array).size
        self._per_page = PAGE // self._width
        self.size = array["size_"]
        if self.size > array["page_count_"] * self._per_page or array["page_count_"] > PAGE // WORD:
            raise Corrupt(f"the array at {array.address:#x} has a wild size")

    def _page(self, number: int) -> memoryview:
        memory, piece = self._array.memory, self._array.layout.target("pages_")
        elements = memory.record(piece, self._array["pages_"] + number * piece.size)["elements"]
        return memoryview(memory.read(elements, PAGE)).cast("H" if self._width == 2 else "I")

    def __getitem__(self, index: int) -> int:
        return self._page(index // self._per_page)[index % self._per_page]

    @functools.cached_property
    def values(self) -> list[int]:
        pages = range(-(-self.size // self._per_page))
        return [value for number in pages for value in self._page(number).tolist()][:self.size]
