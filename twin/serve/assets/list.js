// The plan as lists, for a case without coordinates and for the keyboard.

import { button, capital, html, svg, whole } from "./dom.js";
import { countriesOf, laneName } from "./levers.js";
import { lanesInUse, isLaneStruck, isStruck, laneKey } from "./marks.js";

const MOST_LANES = 200;

export function list(scene) {
  const lanes = lanesInUse(scene.lanes, scene.period);
  const [markets, sites] = [true, false].map((wanted) => scene.places.filter((place) => (place.type === "market") === wanted));
  const countries = countriesOf(scene.places);
  const chip = (name, key, onclick, struck) => button(`chip.${struck ? "struck" : ""}`, name, onclick, { "data-key": `${key} ${name}` });
  return [
    table(["Site", "Type", "Country", scene.plan && "Open over time"], scene.plan && ["Load", "Capacity"], sites.map(siteRow(scene))),
    countries.length > 0 && html("div.chips", html("h3", "Countries"),
      countries.map((name) => chip(name, "country", () => scene.pickCountry(name), isStruck(scene, name, true)))),
    html("div.chips", html("h3", "Markets"),
      markets.map((place) => chip(place.place, "place", () => scene.pickPlace(place), isStruck(scene, place.place)))),
    lanes.length > 0 && table([scene.direction === "return" ? "Return lane" : "Lane"], [scene.base && "Base", "Units"], lanes.slice(0, MOST_LANES).map(laneRow(scene))),
    (lanes.length > MOST_LANES || scene.plan?.lanes_left_out > 0) && html("p.note", "Only the busiest lanes are shown."),
  ];
}

const table = (words, numbers, rows) => html("table",
  html("thead", html("tr", words.map((name) => name && html("th", name)), numbers?.map((name) => name && html("th.number", name)))),
  html("tbody", rows));

const disrupted = () => html("span.tag.struck", "disrupted");

const siteRow = (scene) => (site) => {
  const at = (key) => site[key][scene.period];
  return html("tr",
    html("th", { scope: "row" },
      button("link", site.place, () => scene.pickPlace(site), { "data-key": `place ${site.place}` }), isStruck(scene, site.place) && disrupted()),
    html("td", capital(site.type)),
    html("td", site.country),
    scene.plan && [
      html("td.strip", strip(site.open, scene.base?.places.find((place) => place.place === site.place)?.open, scene.period)),
      html("td.number", at("open") ? whole(at("load")) : "not open"),
      html("td.number", at("open") && (at("capacity") == null ? "unlimited" : whole(at("capacity")))),
    ]);
};

function strip(open, usual = open, period) {
  const about = `Open in ${open.filter(Boolean).length} of ${open.length} periods`;
  return svg("svg", { viewBox: `0 0 ${open.length} 14`, preserveAspectRatio: "none", role: "img", "aria-label": about },
    open.map((isOpen, at) => svg(`rect.${isOpen ? "open" : ""}.${isOpen === usual[at] ? "" : "differs"}`,
      { x: at + 0.06, width: 0.88, y: at === period ? 0 : 3, height: at === period ? 14 : 8 })));
}

function laneRow(scene) {
  const usual = new Map(lanesInUse(scene.baseLanes, scene.period).map((lane) => [laneKey(lane), lane.units[scene.period]]));
  return (lane) => html("tr",
    html("th", { scope: "row" }, button("link", laneName(lane), () => scene.pickLane(lane)), isLaneStruck(scene, lane) && disrupted()),
    scene.base && html("td.number", whole(usual.get(laneKey(lane)) ?? 0)),
    html("td.number", whole(lane.units[scene.period])));
}
