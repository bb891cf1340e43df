// A row of cells that wraps. It shows one sheet of them at a time, so that its cost does not grow
// with memory, and it is a single stop for the Tab key.
"use strict";

class Grid {
  /**
   * @param {string} classes
   * @param {number[]} items In order.
   * @param {number} sheetSize
   * @param {{draw: function(number): HTMLElement, choose: function(number): void,
   *          landmark?: function(number, ?number): ?string}} behaviour
   */
  constructor(classes, items, sheetSize, behaviour) {
    Object.assign(this, { items, sheetSize, behaviour });
    this.cursor = 0; // the place in `items` of the cell that takes the focus
    this.cells = element("div", `cells ${classes}`);
    this.range = element("span", "");
    const turn = (label, name, sheets) => {
      const button = element("button", "", label);
      button.setAttribute("aria-label", name);
      button.onclick = () => this.moveTo(this.cursor + sheets * sheetSize);
      return button;
    };
    const pager = element("div", "pager", turn("◂", "Earlier cells", -1),
      turn("▸", "Later cells", 1), this.range);
    pager.hidden = items.length <= sheetSize;
    this.root = element("div", "", this.cells, pager);
    this.cells.onkeydown = (key) => this.press(key);
  }

  /** Draws afresh, turning to the sheet with `item` if it is there. @param {?number} item */
  show(item) {
    const place = countBelow(this.items, item);
    const follows = this.items[place] === item && !this.cells.contains(document.activeElement);
    this.moveTo(follows ? place : this.cursor);
  }

  moveTo(place) {
    const focused = this.cells.contains(document.activeElement);
    this.cursor = Math.max(0, Math.min(place, this.items.length - 1));
    const first = this.cursor - (this.cursor % this.sheetSize);
    const sheet = this.items.slice(first, first + this.sheetSize);
    this.buttons = sheet.map((item, at) => {
      const button = this.behaviour.draw(item);
      button.tabIndex = first + at === this.cursor ? 0 : -1;
      button.setAttribute("aria-label", button.title);
      // While playing, a cell is replaced between the press and the release.
      button.onpointerdown = button.onclick = () => {
        this.cursor = first + at;
        this.behaviour.choose(item);
      };
      return button;
    });
    this.cells.replaceChildren(...this.buttons.flatMap((button, at) => {
      const landmark = this.behaviour.landmark?.(sheet[at], sheet[at - 1]);
      return landmark ? [element("span", "landmark", landmark), button] : [button];
    }));
    this.range.textContent = `${grouped(first + 1)} to ${grouped(first + sheet.length)} of ${
      grouped(this.items.length)}`;
    if (focused) this.buttons[this.cursor - first].focus({ preventScroll: true });
  }

  /** @param {KeyboardEvent} key */
  press(key) {
    const row = this.buttons.filter((cell) => cell.offsetTop === key.target.offsetTop).length;
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -row, ArrowDown: row,
      PageUp: -this.sheetSize, PageDown: this.sheetSize }[key.key];
    if (step === undefined) return;
    key.preventDefault();
    this.moveTo(this.cursor + step);
  }
}
