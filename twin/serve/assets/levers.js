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
const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/** The last edit with these values. A form opens on it, so that it shows what is in force. */
const earlier = (scene, wanted) => scene.edits.findLast((edit) => Object.entries(wanted).every(([key, value]) => isSame(edit[key], value)));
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
  const made = earlier(scene, { edit: "status", site });
  const choices = [["closed", "Force it closed"], ["open", "Force it open"], ["consider", "Let the plan decide"]];
  return {
    name: "Open or close",
    fields: () => [radioField("status", "Status", choices, made?.status ?? (open?.some(Boolean) ? "closed" : "open")), since(scene, made?.period)],
    hint: "A new site still takes its time to open.",
    edit: (values) => ({ edit: "status", site, ...values }),
  };
}

function capacity(scene, { place: site, capacity: limits }) {
  const made = earlier(scene, { edit: "capacity", site });
  const isInUnits = made?.units != null;
  const amounts = { percent: made && !isInUnits ? made.percent : 20, units: made?.units ?? limits?.[scene.period] ?? "" };
  return {
    name: "Capacity",
    fields: () => [
      numberField("amount", "Change", amounts[isInUnits ? "units" : "percent"], {}),
      selectField("unit", "Given as", [["percent", "% more or less"], ["units", "Units a period"]], isInUnits ? "units" : "percent"),
      since(scene, made?.period),
    ],
    hint: "The capacity is simply there: no cost is added for it. A percentage also scales the limits by product.",
    adapt: ({ amount, unit }, changed) => {
      if (changed === "unit") amount.value = amounts[unit.value];
      Object.assign(amount, unit.value === "units" ? { min: 0, max: 1e12 } : CHANGE);
      amount.previousSibling.textContent = unit.value === "units" ? "New capacity" : "Change";
    },
    edit: ({ amount, unit, period }) => ({ edit: "capacity", site, [unit]: amount, period }),
  };
}

function strike(scene, kinds, target) {
  const madeOf = (kind) => earlier(scene, { edit: "strike", to: null, ...target, ...(kind && { kind }) });
  return {
    name: "Disrupt",
    fields: () => [
      selectField("kind", "What happens", kinds.map((kind) => [kind, STRIKES[kind][0]]), madeOf()?.kind),
      numberField("severity", "Severity", 100, { min: 0.01 }),
      numberField("start_day", "From day", scene.period * scene.case.period_days, { min: 0, step: 1, max: lastDay(scene) }),
      numberField("days", "For days", 60, { min: 1, step: 1, max: 36500 }),
    ],
    hint: "It comes as a surprise: the plan does not foresee it.",
    adapt: ({ kind, severity, start_day: start, days }, changed = "kind") => {
      if (changed !== "kind") return;
      [, severity.previousSibling.textContent, severity.value, severity.max] = STRIKES[kind.value];
      days.disabled = days.parentElement.hidden = AT_ONCE.includes(kind.value);
      const made = madeOf(kind.value);
      if (made) [severity.value, start.value, days.value] = [made.severity, made.start_day, made.days || days.value];
    },
    edit: (values) => ({ edit: "strike", days: 0, ...target, ...values }),
  };
}

const lastDay = (scene) => scene.plan && scene.plan.periods.length * scene.case.period_days - 1;

function demand(scene, where) {
  const countries = countriesOf(scene.places.filter((place) => place.type === "market"));
  const made = earlier(scene, { edit: "demand", market: "", ...where });
  return {
    name: "Demand",
    fields: () => [
      numberField("percent", "Change, %", made?.percent ?? 10, CHANGE),
      selectField("product", "Product", anyOf("All", scene.case.products), made?.product),
      !where && countries.length > 1 && selectField("country", "Country", anyOf("All", countries), made?.country),
      since(scene, made?.period),
    ],
    hint: "This changes the case's forecast, so the plan prepares for it.",
    edit: (values) => ({ edit: "demand", ...where, ...values }),
  };
}

function route(scene, made) {
  const countries = anyOf("Any", countriesOf(scene.places));
  return countries.length > 2 && [
    selectField("source", "From country", countries, made?.source),
    selectField("destination", "To country", countries, made?.destination),
  ];
}

const duty = (scene, made = earlier(scene, { edit: "duty" })) => ({
  fields: () => [numberField("percent", "Duty, % of value", made?.percent ?? 25, { min: 0, max: 10000 }), since(scene, made?.period), route(scene, made),
    radioField("by", "What counts", [["origin", "On goods made there, by any route"], ["departure", "On goods that leave from there"]], made?.by ?? "origin")],
  hint: "This rate takes the place of the one in the case.",
  edit: (values) => ({ edit: "duty", ...values }),
});

const freight = (scene, made = earlier(scene, { edit: "freight" })) => ({
  fields: () => [numberField("percent", "Change, %", made?.percent ?? 20, CHANGE), since(scene, made?.period), route(scene, made)],
  edit: (values) => ({ edit: "freight", ...values }),
});

const safety = (scene) => ({
  fields: () => numberField("days", "Further safety stock, days", scene.execution.safety_days, { min: 0, max: 3650 }, "wide"),
  hint: "In days of outflow, on top of what the service level needs.",
  edit: (values) => ({ edit: "safety", ...values }),
});

const policy = (scene) => ({
  fields: () => radioField("policy", "Policy",
    scene.case.policies.map(([value, words]) => [value, value === scene.case.policy ? `${words} (base)` : words]),
    scene.execution.policy),
  hint: "How the company reacts as events unfold.",
  edit: (values) => ({ edit: "policy", ...values }),
});

const named = (scene) => ({
  fields: () => radioField("name", "Scenario", scene.case.scenarios.map(([name, about]) => [name, name, about]),
    earlier(scene, { edit: "scenario" })?.name ?? scene.case.scenarios[0][0]),
  edit: (values) => ({ edit: "scenario", ...values }),
});
