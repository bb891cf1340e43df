// The clock face: a pool's pages in a circle, with their R and M bits and the policy's hand.
"use strict";

const DIAL_SEATS = 12;
const SEATS_BEHIND_HAND = 5;
const DIAL_RADIUS = 112;

/** @param {string} tag @param {Object<string, any>} attributes @param {...(Node|string)} children */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** The frames to draw: all of a small pool, or of a large one those near the hand or the newest. */
function seatedFrames(rings, pool) {
  const size = rings.sizes.get(pool) ?? 0, hand = rings.hands.get(pool);
  const atHand = rings.next.get(hand) !== undefined;
  let frame = size > DIAL_SEATS && atHand ? hand : rings.tops.get(pool);
  const back = size <= DIAL_SEATS ? 0 : atHand ? SEATS_BEHIND_HAND : DIAL_SEATS - 1;
  for (let i = 0; i < back; i++) frame = rings.previous.get(frame);
  const seated = [];
  for (let i = 0; i < (size > DIAL_SEATS ? DIAL_SEATS - 1 : size); i++) {
    seated.push(frame);
    frame = rings.next.get(frame);
  }
  return seated;
}

/** @param {Replay} replay @param {number} number @param {number} angle @param {number} radius */
function drawSeat(replay, number, angle, radius) {
  const frame = replay.frame(number), name = shortName(replay, number), event = replay.event;
  const bit = (letter) => `${letter}${Number(frame.flags.includes(letter))}`;
  const cleared = event.swept?.includes(number), changed = changesOf(event).frames.has(number);
  const [x, y] = [Math.sin(angle), -Math.cos(angle)];
  const size = Math.min(radius * 0.62, radius * 2.3 / name.length);
  const seat = shape("g", { transform: `translate(${x * DIAL_RADIUS} ${y * DIAL_RADIUS})` },
    shape("circle", { r: radius, class: changed ? "seat changed" : "seat" }),
    shape("text", { y: -1, "font-size": size, "font-weight": 700 }, name),
    shape("text", { y: radius * 0.5, "font-size": radius * 0.4 }, `${bit("R")} ${bit("M")}`),
    shape("text", { x: x * (radius + 17), y: y * (radius + 11) + 4, class: cleared ? "cleared" : "aside" },
      cleared ? "R→0" : `${number}`));
  paint(seat, frame.owner);
  return seat;
}

/** @param {number} angle @param {number} radius */
function drawGap(angle, radius) {
  const [x, y] = [Math.sin(angle) * DIAL_RADIUS, -Math.cos(angle) * DIAL_RADIUS];
  return shape("g", { transform: `translate(${x} ${y})` },
    shape("circle", { r: radius, class: "gap" }), shape("text", { y: 3, class: "aside" }, "evicted"));
}

/** @param {Replay} replay */
function showDial(replay) {
  const pool = replay.poolAt[replay.index] ?? "global";
  const size = replay.rings.sizes.get(pool) ?? 0, hand = replay.rings.hands.get(pool);
  const seated = seatedFrames(replay.rings, pool), unseen = size - seated.length;
  // The latest victim's seat stays, empty, so that the others do not move while it waits.
  const gap = replay.rings.gaps.get(pool), gapAt = size === 0 ? 0 : seated.indexOf(gap?.before);
  if (gap && gapAt >= 0) {
    const last = gapAt === 0 && !unseen && !replay.rings.vacant.get(pool);
    seated.splice(last ? seated.length : gapAt, 0, null);
    if (unseen) seated.pop();
  }
  const hidden = size - seated.filter((frame) => frame !== null).length;
  // A gap is left at the bottom for the frames that are not drawn.
  const angleOf = (seat) => unseen ? 2 * Math.PI * (seat + 1) / DIAL_SEATS + Math.PI
    : 2 * Math.PI * seat / seated.length;
  const radius = seated.length <= 8 ? 31 : 26;
  const parts = [shape("circle", { r: DIAL_RADIUS, class: "face" }),
    ...seated.map((frame, seat) => frame === null ? drawGap(angleOf(seat), radius)
      : drawSeat(replay, frame, angleOf(seat), radius))];
  if (unseen) parts.push(shape("text", { y: DIAL_RADIUS + 18, class: "aside" }, `${grouped(hidden)} more`));

  let description = size ? "This policy has no hand" : "The pool is empty";
  if (seated.includes(hand)) {
    const tip = radius + 5 - DIAL_RADIUS;
    parts.push(shape("path", { class: "hand", d: `M-2.5 0V${tip + 16}h-5L0 ${tip}l7.5 16h-5V0z`,
      transform: `rotate(${angleOf(seated.indexOf(hand)) * 180 / Math.PI})` }),
    shape("circle", { r: 7, class: "hand" }));
    description = `The hand points at frame ${hand}`;
  } else {
    parts.push(shape("text", { class: "aside" }, description),
      shape("text", { y: 14, class: "aside" }, size ? "(in order of arrival)" : ""));
  }
  byId("dial").replaceChildren(...parts);
  byId("dial").setAttribute("aria-label", description);
  byId("dial-title").textContent = seated.includes(hand) ? "The clock" : "The pool";
  const [purpose, pid] = pool.split(" ");
  byId("dial-note").textContent = `${grouped(size)} frame${size === 1 ? "" : "s"} in the ${
    purpose} pool${pid ? ` of pid ${pid}` : ""}`;
}
