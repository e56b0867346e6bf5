// The plan on a map: a panel for each region, or one region alone, which can be moved and enlarged.

import { $, button, html, replace, svg } from "./dom.js";
import { contains, framed, outlines, regionsOf, sharesOf } from "./geography.js";
import { countriesOf } from "./levers.js";
import { isStruck, labels, laneMarks, placeMarks, symbol } from "./marks.js";

const GUTTER = 6;
const ZOOM_STEP = 1.6;
const SCALES = [0.5, 3000];
const DRAG_FROM_PX = 4;
let scene, drawnFor, panels = [], rings = [];
let zoomed = null; // the one region's view, or null for all regions

export function showMap(news, signature) {
  if (scene?.case.key !== news.case.key) zoomed = null;
  scene = news;
  if (signature !== drawnFor) draw();
  drawnFor = signature;
}

export function legend({ places, base, edits }) {
  const entry = (mark, words) => html("span", svg("svg", { viewBox: "-9 -9 18 18", width: 16, height: 16 }, mark), words);
  const types = ["supplier", "plant", "warehouse", "market"].filter((type) => places.some((place) => place.type === type));
  return [
    types.map((type) => entry(svg(`g.place.${type}`, symbol(type, type === "market" ? 3.5 : 5.5)), type)),
    entry(svg("g.place.shut", symbol("warehouse", 5)), "not open"),
    base && entry(svg("circle.ring.differs", { r: 6.5 }), "unlike base"),
    edits.some((edit) => edit.edit === "strike") && entry(svg("circle.ring.struck", { r: 6.5 }), "disrupted"),
  ];
}

function draw() {
  const { clientWidth: width, clientHeight: height } = $("map");
  if (!scene?.plan || !width) return replace($("map"), null);
  const regions = regionsOf(scene.places);
  panels = panelsOf(regions, width, height);
  const spots = new Map(panels.flatMap((panel) => panel.points.map(({ place, x, y }) => [place.place, {
    place, panel, x: panel.left + panel.width / 2 + (x - panel.x) * panel.scale, y: height / 2 + (y - panel.y) * panel.scale,
  }])));
  const marks = placeMarks(scene, spots, height);
  replace($("map"), [
    svg("svg", { width, height, role: "group", "aria-label": "Map of the plan" },
      panels.map((panel) => land(panel, height)), laneMarks(scene, spots), marks.map((mark) => mark.element), labels(marks, height)),
    panels.map(heading),
    (zoomed || regions.length === 1) && html("div.zoom",
      zoomed && button("small", "Show all", () => view(null)),
      button("small", "+", () => zoom(panels[0], ZOOM_STEP), { "aria-label": "Zoom in" }),
      button("small", "−", () => zoom(panels[0], 1 / ZOOM_STEP), { "aria-label": "Zoom out" })),
  ]);
}

function panelsOf(regions, width, height) {
  if (zoomed) return [{ ...zoomed, number: 0, left: 0, width, points: regions.flatMap((region) => region.points) }];
  let left = 0;
  return sharesOf(regions).map((share, at) => {
    const panel = { ...regions[at], number: at, left, width: share * (width - GUTTER * (regions.length - 1)) };
    left += panel.width + GUTTER;
    return { ...panel, ...framed(panel, panel.width, height) };
  });
}

function land(panel, height) {
  const [across, down] = [panel.width / panel.scale, height / panel.scale];
  const [west, north] = [panel.x - across / 2, panel.y - down / 2];
  const shows = ({ box }, turn) => box.x[1] + turn > west && box.x[0] + turn < west + across && box.y[1] > north && box.y[0] < north + down;
  return svg("svg", { x: panel.left, width: panel.width, height, viewBox: `${west} ${north} ${across} ${down}` },
    svg("rect.sea", { x: west, y: north, width: across, height: down }),
    [-360, 0, 360].map((turn) => rings.filter((ring) => shows(ring, turn)).map((ring) => outline(ring, turn, panel))));
}

/** The outlines have no names, so one is taken for the country of the places in it, if those agree. */
function outline(ring, turn, panel) {
  const inside = countriesOf(panel.points.filter(({ x, y }) => contains(ring, x - turn, y)).map((point) => point.place));
  const shape = { d: ring.path, transform: `translate(${turn})` };
  if (inside.length !== 1) return svg("path.land", shape);
  const style = isStruck(scene, inside[0], true) ? "struck" : "";
  return svg(`path.land.country.${style}`, { ...shape, onclick: () => scene.pickCountry(inside[0]) }, svg("title", inside[0]));
}

function heading(panel) {
  const shows = ({ x }) => Math.abs(x - panel.x) * panel.scale <= panel.width / 2;
  const countries = countriesOf(panel.points.filter(shows).map((point) => point.place));
  const enlarge = () => view(framed(panel, $("map").clientWidth, $("map").clientHeight));
  return html("div.heading", { style: { left: `${panel.left}px`, width: `${panel.width}px` } },
    html("div", countries.map((country) => button(`chip.${isStruck(scene, country, true) ? "struck" : ""}`, country,
      () => scene.pickCountry(country), { "data-key": `country ${country}`, "aria-label": `Country ${country}` }))),
    panels.length > 1 && button("chip", "+", enlarge, { "aria-label": `Enlarge region ${panel.number + 1}`, "data-key": `enlarge ${panel.number}`, title: "Enlarge" }));
}

function view(wanted) {
  zoomed = wanted && { x: wanted.x, y: wanted.y, scale: wanted.scale };
  draw();
}

/** The point `right` and `down` of the centre stays where it is. */
function zoom(panel, factor, right = 0, down = 0) {
  const scale = Math.max(SCALES[0], Math.min(SCALES[1], panel.scale * factor));
  const shift = 1 / panel.scale - 1 / scale;
  view({ x: panel.x + right * shift, y: panel.y + down * shift, scale });
}

$("map").addEventListener("wheel", (event) => {
  if (panels.length !== 1) return;
  event.preventDefault();
  const box = $("map").getBoundingClientRect();
  zoom(panels[0], Math.exp(-event.deltaY / 400), event.x - box.x - box.width / 2, event.y - box.y - box.height / 2);
}, { passive: false });

let grip = null;
$("map").onpointerdown = (event) => (grip = panels.length === 1 && !event.target.closest("button") && { event, ...panels[0] });
$("map").onpointermove = (event) => {
  if (!grip || !event.buttons) return;
  const [right, down] = [event.x - grip.event.x, event.y - grip.event.y];
  if (!$("map").hasPointerCapture(event.pointerId) && Math.hypot(right, down) < DRAG_FROM_PX) return;
  $("map").setPointerCapture(event.pointerId);
  view({ x: grip.x - right / grip.scale, y: grip.y - down / grip.scale, scale: grip.scale });
};
$("map").onpointerup = () => (grip = null);

new ResizeObserver(draw).observe($("map"));
outlines().then((loaded) => draw((rings = loaded)));
