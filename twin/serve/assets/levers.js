// What can be changed, and with which fields. edits.py has the other half.

import { button, capital, counted, html, whole } from "./dom.js";
import { numberField, openEditor, radioField, selectField } from "./editor.js";

const STRIKES = { // the words, what the severity means, and its usual and greatest value
  outage: ["Outage", "Capacity lost, %", 100, 100],
  stock_loss: ["Loss of stock", "Stock lost, %", 100, 100],
  bad_batch: ["Bad batch", "Output that is faulty, %", 20, 100],
  production_cost: ["Rise in cost", "Rise in cost, %", 20, 10000],
  slowdown: ["Slowdown", "Longer transit, %", 100, 10000],
  freight_cost: ["Rise in freight", "Rise in freight, %", 50, 10000],
  tariff: ["Duty on imports", "Extra duty, % of value", 25, 10000],
  demand_surge: ["Surge in demand", "Rise in demand, %", 30, 10000],
  demand_slump: ["Slump in demand", "Fall in demand, %", 30, 100],
  recall: ["Recall", "Units recalled, %", 20, 100],
};
const ON_DEMAND = ["demand_surge", "demand_slump", "recall"];
const AT_ONCE = ["stock_loss"];
const KINDS = {
  plant: ["outage", "production_cost", "bad_batch"],
  supplier: ["outage", "production_cost"],
  warehouse: ["outage", "stock_loss"],
  market: ON_DEMAND,
};
const CHANGE = { min: -100, max: 10000 };

export const countriesOf = (places) => [...new Set(places.map((place) => place.country).filter(Boolean))].sort();
const anyOf = (words, names) => [["", words], ...names.map((name) => [name, name])];
const earlier = (scene, edit, site) => scene.edits.findLast((each) => each.edit === edit && each.site === site);
const kindOf = (place) => (place.type === "market" ? "market" : "site");

/** The buttons for the whole case. `now` gives the scene at the time of a click. */
export function levers(now) {
  const forms = { Demand: demand, Duty: duty, Freight: freight, "Safety stock": safety, Policy: policy, Scenario: named };
  if (!now().case.scenarios.length) delete forms.Scenario;
  if (countriesOf(now().places).length < 2) delete forms.Duty;
  return [html("span.caption", "Change"), Object.entries(forms).map(([name, form]) =>
    button("", name, () => openEditor(name, null, [form(now())])))];
}

export function editPlace(scene, place) {
  const forms = place.type === "market" ? [demand(scene, { market: place.place })] : [status(scene, place), capacity(scene, place)];
  const disruption = strike(scene, KINDS[place.type], { target: [kindOf(place), place.place] });
  openEditor(place.place, describe(scene, place), [...forms, disruption]);
}

export function editLane(scene, lane) {
  const [target, to] = [lane.from, lane.to].map((name) => [kindOf(scene.places.find((place) => place.place === name)), name]);
  const disruption = strike(scene, ["outage", "slowdown", "freight_cost"], { target, to, mode: lane.mode });
  openEditor(laneName(lane), `${counted(Math.round(lane.units[scene.period]), "unit")} in ${periodName(scene)}.`, [disruption]);
}

export function editCountry(scene, country) {
  const here = scene.places.filter((place) => place.country === country);
  const markets = here.filter((place) => place.type === "market").length;
  const sites = here.length - markets;
  const kinds = [...(sites ? ["outage"] : []), ...(countriesOf(scene.places).length > 1 ? ["tariff"] : []), ...(markets ? ON_DEMAND : [])];
  const forms = [strike(scene, kinds, { target: ["country", country] }), markets && demand(scene, { country })];
  openEditor(country, `A country with ${counted(sites, "site")} and ${counted(markets, "market")}.`, forms.filter(Boolean));
}

export const laneName = (lane) => `${lane.from} → ${lane.to}${lane.mode ? ` by ${lane.mode}` : ""}`;
const periodName = (scene) => scene.plan.periods[scene.period].replace("Period", "period");

export function describe(scene, place) {
  const what = `${capital(place.type)}${place.country ? ` in ${place.country}` : ""}.`;
  if (!scene.plan) return what;
  const [open, load, limit, ordered] = ["open", "load", "capacity", "demand"].map((key) => place[key]?.[scene.period]);
  if (place.type === "market") return `${what} It orders ${whole(ordered ?? 0)} units in ${periodName(scene)}.`;
  if (!open) return `${what} Not open in ${periodName(scene)}.`;
  return `${what} It handles ${whole(load)} units in ${periodName(scene)}${limit == null ? "" : `, with a capacity of ${whole(limit)}`}.`;
}

function since(scene, period = 1) {
  const names = scene.plan?.periods ?? ["Period 1"];
  return selectField("period", "From", names.map((name, at) => [at + 1, at ? name : "The start"]), period);
}

function status(scene, { place: site, open }) {
  const choices = [["closed", "Force it closed"], ["open", "Force it open"], ["consider", "Let the plan decide"]];
  return {
    name: "Open or close",
    fields: () => [radioField("status", "Status", choices, open?.some(Boolean) ? "closed" : "open"), since(scene)],
    hint: "A new site still takes its time to open.",
    edit: (values) => ({ edit: "status", site, ...values }),
  };
}

function capacity(scene, { place: site }) {
  return {
    name: "Capacity",
    fields: () => [
      numberField("amount", "Change", earlier(scene, "capacity", site)?.percent || 20, {}),
      selectField("unit", "Given as", [["percent", "% more or less"], ["units", "Units a period"]]),
      since(scene),
    ],
    hint: "The capacity is simply there: no cost is added for it. A percentage also scales the limits by product.",
    adapt: ({ amount, unit }) => {
      Object.assign(amount, unit.value === "units" ? { min: 0, max: 1e12 } : CHANGE);
      amount.previousSibling.textContent = unit.value === "units" ? "New capacity" : "Change";
    },
    edit: ({ amount, unit, period }) => ({ edit: "capacity", site, [unit]: amount, period }),
  };
}

function strike(scene, kinds, target) {
  return {
    name: "Disrupt",
    fields: () => [
      selectField("kind", "What happens", kinds.map((kind) => [kind, STRIKES[kind][0]])),
      numberField("severity", "Severity", 100, { min: 0.01 }),
      numberField("start_day", "From day", scene.period * scene.case.period_days, { min: 0, step: 1, max: lastDay(scene) }),
      numberField("days", "For days", 60, { min: 1, step: 1, max: 36500 }),
    ],
    hint: "It comes as a surprise: the plan does not foresee it.",
    adapt: ({ kind, severity, days }, changed = "kind") => {
      if (changed !== "kind") return;
      [, severity.previousSibling.textContent, severity.value, severity.max] = STRIKES[kind.value];
      days.disabled = AT_ONCE.includes(kind.value);
    },
    edit: (values) => ({ edit: "strike", days: 0, ...target, ...values }),
  };
}

const lastDay = (scene) => scene.plan && scene.plan.periods.length * scene.case.period_days - 1;

function demand(scene, where) {
  const countries = countriesOf(scene.places.filter((place) => place.type === "market"));
  return {
    name: "Demand",
    fields: () => [
      numberField("percent", "Change, %", 10, CHANGE),
      selectField("product", "Product", anyOf("All", scene.case.products)),
      !where && countries.length > 1 && selectField("country", "Country", anyOf("All", countries)),
      since(scene),
    ],
    hint: "This changes the forecast, so the plan prepares for it.",
    edit: (values) => ({ edit: "demand", ...where, ...values }),
  };
}

function route(scene) {
  const countries = anyOf("Any", countriesOf(scene.places));
  return countries.length > 2 && [selectField("source", "From country", countries), selectField("destination", "To country", countries)];
}

const duty = (scene) => ({
  fields: () => [numberField("percent", "Duty, % of value", 25, { min: 0, max: 10000 }), since(scene), route(scene),
    radioField("by", "What counts", [["origin", "On goods made there, by any route"], ["departure", "On goods that leave from there"]], "origin")],
  hint: "This rate takes the place of the one in the case.",
  edit: (values) => ({ edit: "duty", ...values }),
});

const freight = (scene) => ({
  fields: () => [numberField("percent", "Change, %", 20, CHANGE), since(scene), route(scene)],
  edit: (values) => ({ edit: "freight", ...values }),
});

const safety = (scene) => ({
  fields: () => numberField("days", "Further safety stock, days", earlier(scene, "safety")?.days ?? scene.case.safety_days + 7, { min: 0, max: 3650 }, "wide"),
  hint: `In days of outflow, on top of what the service level needs. The base has ${scene.case.safety_days}.`,
  edit: (values) => ({ edit: "safety", ...values }),
});

const policy = (scene) => ({
  fields: () => radioField("policy", "Policy",
    scene.case.policies.map(([value, words]) => [value, value === scene.case.policy ? `${words} (base)` : words]),
    earlier(scene, "policy")?.policy ?? scene.case.policy),
  hint: "How the company reacts as events unfold.",
  edit: (values) => ({ edit: "policy", ...values }),
});

const named = (scene) => ({
  fields: () => radioField("name", "Scenario", scene.case.scenarios.map(([name, about]) => [name, name, about]), scene.case.scenarios[0][0]),
  edit: (values) => ({ edit: "scenario", ...values }),
});
