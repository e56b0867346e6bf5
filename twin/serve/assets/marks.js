// What stands on the map: lanes, places and their names. A spot is a place with its panel and its pixels.

import { svg, whole } from "./dom.js";
import { describe, laneName } from "./levers.js";

const MOST_LANES = 400;
const MOST_NAMED_MARKETS = 120;
const LETTER_PX = { site: 7, market: 5.8 };

export const laneKey = (lane) => JSON.stringify([lane.from, lane.to, lane.mode]);
export const lanesInUse = (lanes, period) =>
  lanes.filter((lane) => lane.units[period] > 0).sort((a, b) => b.units[period] - a.units[period]);

export const isStruck = (scene, name, isCountry = false) => scene.edits.some((edit) =>
  edit.edit === "strike" && !edit.to && edit.target[1] === name && (edit.target[0] === "country") === isCountry);

export const isLaneStruck = (scene, lane) => scene.edits.some((edit) =>
  edit.to && edit.target[1] === lane.from && edit.to[1] === lane.to && edit.mode === lane.mode);

export function symbol(type, size) {
  if (type === "plant") return svg("rect.shape", { x: -size, y: -size, width: 2 * size, height: 2 * size, rx: 2 });
  if (type === "supplier") return svg("path.shape", { d: `M0,${-1.25 * size}L${1.2 * size},${0.9 * size}H${-1.2 * size}Z` });
  return svg("circle.shape", { r: size });
}

/** The lanes in use, over those that only the base uses. */
export function laneMarks(scene, spots) {
  const { period } = scene;
  const [own, usual] = [scene.lanes, scene.baseLanes].map((lanes) => lanesInUse(lanes, period));
  const [ownKeys, usualKeys] = [own, usual].map((lanes) => new Set(lanes.map(laneKey)));
  const busiest = scene.lanes.reduce((most, lane) => Math.max(most, ...lane.units), 1);
  const modes = [...new Set([...own, ...usual].map((lane) => lane.mode).filter(Boolean))].sort().reverse();
  const curve = (lane) => arc(spots.get(lane.from), spots.get(lane.to), Math.max(modes.indexOf(lane.mode), 0));
  const dropped = usual.filter((lane) => !ownKeys.has(laneKey(lane))).slice(0, MOST_LANES);
  return [
    dropped.map((lane) => svg("path.dropped", { d: curve(lane) })),
    own.slice(0, MOST_LANES).map((lane) => {
      const style = isLaneStruck(scene, lane) ? "struck" : usualKeys.has(laneKey(lane)) ? "" : "differs";
      return svg(`g.lane.${style}`, { onclick: () => scene.pickLane(lane) },
        svg("title", `${laneName(lane)}: ${whole(lane.units[period])} units`),
        svg("path.reach", { d: curve(lane) }),
        svg("path.line", { d: curve(lane), "stroke-width": 0.8 + 5 * (lane.units[period] / busiest) ** 0.7 }));
    }),
  ];
}

/** It bows northwards, by an amount that tells modes apart, and high over any region between its ends. */
function arc(from, to, rank) {
  const [across, down] = [to.x - from.x, to.y - from.y];
  const height = Math.abs(from.panel.number - to.panel.number) > 1 ? 0.42 : 0.12;
  const bow = (height + 0.06 * (rank % 4)) * (across < 0 ? -1 : 1);
  return `M${from.x},${from.y}Q${from.x + across / 2 + down * bow},${from.y + down / 2 - across * bow} ${to.x},${to.y}`;
}

/** Markets first, so that sites lie on top. */
export function placeMarks(scene, spots, height) {
  const usual = new Map(scene.base?.places.map((place) => [place.place, place]));
  const largest = (key) => scene.places.reduce((most, place) => Math.max(most, ...(place[key] ?? [])), 1);
  const most = { demand: largest("demand"), load: largest("load") };
  const shows = ({ x, y, panel }) => x > panel.left && x < panel.left + panel.width && y > 0 && y < height;
  return [...spots.values()].filter(shows).map((spot) => {
    const { place } = spot;
    const isMarket = place.type === "market";
    const key = isMarket ? "demand" : "load";
    const size = (isMarket ? 2.2 : 5.5) + (isMarket ? 2.6 : 4) * Math.sqrt((place[key]?.[scene.period] ?? 0) / most[key]);
    const isOpen = isMarket || Boolean(place.open[scene.period]);
    const differs = !isMarket && usual.has(place.place) && isOpen !== Boolean(usual.get(place.place).open[scene.period]);
    return { ...spot, size, isMarket, isOpen, differs, rank: isMarket ? 0 : isOpen || differs ? 2 : 1 };
  }).sort((a, b) => a.rank - b.rank || b.size - a.size).map(spreadOut).map((mark) => ({ ...mark, element: placeMark(scene, mark) }));
}

/** Sites in one town would hide each other, so a later one steps aside. */
function spreadOut(mark, at, marks) {
  const hides = (other) => !other.isMarket && Math.hypot(other.x - mark.x, other.y - mark.y) < 0.8 * (other.size + mark.size);
  const { x, y } = mark;
  for (let step = 1; !mark.isMarket && step < 40 && marks.slice(0, at).some(hides); step++) {
    Object.assign(mark, { x: x + (4 + step) * Math.cos(2.4 * step), y: y + (4 + step) * Math.sin(2.4 * step) });
  }
  return mark;
}

function placeMark(scene, { place, x, y, size, isMarket, isOpen, differs }) {
  const onclick = () => scene.pickPlace(place);
  const onkeydown = (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), onclick());
  const asButton = { role: "button", tabindex: isMarket ? -1 : 0, "aria-label": place.place, "data-key": `place ${place.place}` };
  return svg(`g.place.${place.type}.${isOpen ? "" : "shut"}`, { transform: `translate(${x},${y})`, onclick, onkeydown, ...asButton },
    svg("title", `${place.place}. ${describe(scene, place)}`),
    svg("circle.halo", { r: size + (isMarket ? 3 : 4) }),
    differs && svg("circle.ring.differs", { r: size + 5 }),
    isStruck(scene, place.place) && svg("circle.ring.struck", { r: size + (differs ? 9 : 5) }),
    symbol(place.type, size));
}

/** Each name takes the first free side of its place, the weightiest first. One without room is left out. */
export function labels(marks, height) {
  const boxOf = ({ x, y, size }) => [x - size, y - size, x + size, y + size];
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const [taken, markets] = [false, true].map((wanted) => marks.filter((mark) => mark.isMarket === wanted).map(boxOf));
  const named = marks.filter((mark) => !mark.isMarket || markets.length <= MOST_NAMED_MARKETS);
  return named.sort((a, b) => b.rank - a.rank || b.size - a.size).map((mark) => {
    const { x, y, panel, isMarket } = mark;
    const name = mark.place.place.length > 24 ? `${mark.place.place.slice(0, 22)}…` : mark.place.place;
    const [width, gap] = [name.length * LETTER_PX[isMarket ? "market" : "site"], mark.size + (mark.differs ? 8 : 3)];
    const [east, middle, west, above, below] = [x + gap, x - width / 2, x - gap - width, y - gap - 13, y + gap];
    const corners = [[east, y - 7], [west, y - 7], [middle, above], [middle, below], [x, above], [x, below], [x - width, above], [x - width, below]];
    const free = corners.map(([left, top]) => [left, top, left + width, top + 13]).filter((box) =>
      box[0] > panel.left + 2 && box[2] < panel.left + panel.width - 2 && box[1] > 0 && box[3] < height && !taken.some((other) => overlap(box, other)));
    const box = free.find((each) => !markets.some((other) => overlap(each, other))) ?? (!isMarket && free[0]);
    if (!box) return null;
    taken.push(box);
    const [anchor, at] = box[0] >= x ? ["start", box[0]] : box[2] <= x ? ["end", box[2]] : ["middle", x];
    return svg(`text.${isMarket ? "market" : mark.rank === 1 ? "shut" : "site"}`, { x: at, y: box[3] - 2.5, "text-anchor": anchor, "aria-hidden": "true" }, name);
  });
}
