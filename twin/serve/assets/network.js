// The left of the main view: the levers, the plan as a map or a list, and the period.

import { $, button, html, paint } from "./dom.js";
import { closeEditor } from "./editor.js";
import { editCountry, editLane, editPlace, levers } from "./levers.js";
import { list } from "./list.js";
import { legend, showMap } from "./map.js";
import { planOf } from "./server.js";

const PLAY_MS = 600;
const remembered = { period: 0, mode: "Map", returns: false, ...JSON.parse(sessionStorage.getItem("network")) };
let state, plan, player;

export function showNetwork(news = state) {
  if (state && news.case.key !== state.case.key) {
    [plan, remembered.period] = [null, 0];
    closeEditor();
  }
  state = news;
  const { answer } = state.current;
  const [base, own] = [state.base.plan, answer.plan].map((key) => planOf(key, () => showNetwork()));
  plan = own ?? (answer.problems ? base : plan ?? base);
  const scene = sceneOf(base);
  const canMap = plan ? plan.places.every((place) => place.lat != null && place.lon != null) : !state.base.problems;
  const mode = canMap ? remembered.mode : "List";
  const inputs = [state.case.key, plan?.key, base?.key, scene.period, scene.direction, state.current.edits, state.base.stage === "planning"];

  paint($("levers"), [state.case.key], () => levers(() => sceneOf()));
  paint($("modes"), [mode, canMap], () => canMap && ["Map", "List"].map((name) =>
    button("", name, () => remember({ mode: name }), { "aria-pressed": String(name === mode) })));
  $("map").hidden = mode !== "Map";
  $("list").hidden = mode !== "List";
  if (mode === "List") paint($("list"), inputs, () => list(scene));
  else showMap(scene, JSON.stringify(inputs));
  paint($("legend"), [mode, inputs], () => mode === "Map" && plan && legend(scene));
  paint($("veil"), [answer.stage === "planning", Boolean(answer.problems), Boolean(plan), answer.plan], () => veil(answer));
  $("stage").classList.toggle("stale", Boolean(plan) && !own);
  showPeriod(scene);
}

function sceneOf(base) {
  const period = plan ? Math.min(remembered.period, plan.periods.length - 1) : 0;
  const scene = { case: state.case, edits: state.current.edits, execution: state.current.execution, plan, period, base: base === plan ? null : base };
  const direction = remembered.returns && hasReturns() ? "return" : "forward";
  const [lanes, baseLanes] = [plan, base].map((each) => each?.lanes.filter((lane) => lane.direction === direction));
  const now = () => sceneOf();
  return Object.assign(scene, {
    places: plan?.places ?? state.case.places,
    direction,
    lanes: lanes ?? [],
    baseLanes: baseLanes ?? lanes,
    pickPlace: (place) => editPlace(now(), place),
    pickLane: (lane) => editLane(now(), lane),
    pickCountry: (country) => editCountry(now(), country),
  });
}

const hasReturns = () => plan?.lanes.some((lane) => lane.direction === "return");

function veil(answer) {
  if (answer.stage === "planning") return html("p", html("span.spinner"), answer.plan ? "A quick plan. Seeking the best" : "Planning");
  return answer.problems && plan && !answer.plan && html("p", "The base plan is shown");
}

function showPeriod({ period }) {
  const name = plan?.periods[period] ?? "";
  $("timeline").classList.toggle("idle", !plan);
  $("backwards").hidden = !hasReturns();
  $("returns").checked = remembered.returns;
  $("period").max = (plan?.periods.length ?? 1) - 1;
  $("period").value = period;
  $("period").ariaValueText = $("period-name").textContent = name;
  const whyNot = !(plan?.periods.length > 1) && "The case has only one period.";
  $("period").hidden = Boolean(whyNot);
  paint($("player"), [whyNot, Boolean(player)], () => button("small", player ? "Pause" : "Play", () => play(!player), { id: "play", "data-key": "play", whyNot }));
}

function remember(choices) {
  sessionStorage.setItem("network", JSON.stringify(Object.assign(remembered, choices)));
  showNetwork();
}

function play(isOn) {
  clearInterval(player);
  const isLast = () => !plan || remembered.period >= plan.periods.length - 1;
  if (isOn && isLast()) remember({ period: 0 });
  player = isOn && setInterval(() => (isLast() ? play(false) : remember({ period: remembered.period + 1 })), PLAY_MS);
  showNetwork();
}

$("returns").onchange = () => remember({ returns: $("returns").checked });
$("period").oninput = () => {
  remember({ period: $("period").valueAsNumber });
  play(false);
};
