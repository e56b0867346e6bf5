// The right of the main view: the changes, and what they do against the base.

import { $, button, counted, html, meter, once, paint, replace, svg, tip, whole } from "./dom.js";
import { numberField, openEditor } from "./editor.js";
import { act, attempt } from "./server.js";

const TROUBLES = { infeasible: "No plan can do this", refused: "This cannot be tried", failed: "This could not be worked out" };
const MOST_FUTURES = 10000;
let shownFor;

export function showAnswer(state) {
  const { current, can_undo: canUndo } = state;
  const { answer } = current;
  paint($("changes"), [current.edits, current.name, current.remarks, state.undo, state.redo], () => changes(state));
  paint($("answer"), [answer, state.case.futures, canUndo, current.changes], () => (answer.problems ? trouble(state) : findings(state)));
  $("keep").hidden = !current.changes.length || Boolean(answer.problems);
  const signature = JSON.stringify([state.case.key, current.changes, current.name]);
  if (signature !== shownFor) {
    $("name").value = current.name;
    noteOnKeeping("note", current.name && "Kept. It is under Side by side.");
    if (!current.name) $("answer").scrollTop = 0;
  }
  shownFor = signature;
  const spoken = answer.stage === "done" ? `${heading(answer.effects)}: ${answer.effects.headline}.` : TROUBLES[answer.stage] ?? "";
  if ($("spoken").textContent !== spoken) $("spoken").textContent = spoken;
}

export const undoAndRedo = ({ undo, redo }, style) => [["Undo", undo], ["Redo", redo]].map(([label, step]) =>
  button(style, label, () => act(label.toLowerCase()), step ? tip(`${label}: ${step}`) : { whyNot: `There is nothing to ${label.toLowerCase()}.` }));

function changes(state) {
  const { changes: list, edits, name, remarks } = state.current;
  const cross = (words, at) => button("close", "×", once(() => act("remove", edits[at])), { "aria-label": `Remove: ${words}`, "data-key": `remove ${words}` });
  return [
    html("div.top",
      html("h2", name || (list.length ? "What if …" : "The base")),
      undoAndRedo(state, "small"),
      list.length > 0 && button("small", "Back to base", () => act("clear"))),
    remarks.length > 0 && html("p.note.caution", { id: "remarks", role: "status" }, remarks.join(" ")),
    list.length > 0
      ? html("ul", list.map((words, at) => html("li", html("span", words), cross(words, at))))
      : html("p.note", "Click a site, lane or country, or make a change above the plan."),
  ];
}

function trouble({ current: { answer, changes: list }, can_undo: canUndo }) {
  return html("section.trouble",
    html("h3", TROUBLES[answer.stage]),
    answer.problems.map((problem) => html("p", problem)),
    list.length > 0 && canUndo && button("primary", "Undo the last change", once(() => act("undo"))));
}

function findings(state) {
  const { answer } = state.current;
  const { effects, differences, warnings, shortfall, revisions = [] } = answer;
  return [
    shortfall && html("section.shortfall", html("h3", "Not everything can be done"),
      shortfall.losses.map((loss) => html("p", loss)),
      html("p", html("b", "Why: "), shortfall.causes.join(" ")),
      html("p.note", "The figures are for the plan that gives up least.")),
    html("section.lead", { "data-stage": answer.stage },
      effects ? lead(answer) : firstLead(answer),
      progress(answer, state.case.futures, [
        warnings?.length > 0 && button("link.caution", counted(warnings.length, "warning"), () => $("warnings").scrollIntoView(), { "data-key": "warnings" }),
        button("link", "Futures …", () => askFutures(state.case.futures, effects?.futures_needed)),
      ])),
    effects?.caveat && html("p.notice", effects.caveat),
    state.base.problems && html("p.notice", "The base has no plan, so there is nothing to set this against."),
    effects && measures(rowsOf(answer)),
    !isEarly(answer) && revisions.map((words) => html("p.note.revision", words)),
    differences && planChanges(differences, answer.is_sketch),
    effects?.moves?.length > 0 && moves(effects, isEarly(answer)),
    warnings?.length > 0 && html("section.warnings", { id: "warnings" }, html("h3", "Warnings"), warnings.map((warning) => html("p", warning))),
    !state.current.changes.length && [state.case.description, ...(answer.notes ?? [])].map((note) => note && html("p.note", note)),
  ];
}

export const isEarly = (answer) => answer.stage !== "done";
export const roughly = (figure, early) => figure && `${early ? "≈\u00a0" : ""}${figure}`;
export const earlyTag = (answer) => isEarly(answer) && html("span.tag.early", answer.is_sketch ? "First look" : "Early");

/** The measures, each marked if it may still change. What is on paper is final once the best plan is found. */
export const rowsOf = (answer) => [
  ...(answer.effects?.rows ?? []).map((row) => ({ ...row, early: isEarly(answer) })),
  answer.paper && { ...answer.paper, early: answer.is_sketch && answer.stage === "planning" },
].filter(Boolean);

/** Attributes that show a change's interval, under the pointer or the focus. */
export const interval = (row, key) => (row.interval ? { tabindex: 0, "data-key": `interval ${key}`, ...tip(`95% interval ${row.interval}`) } : {});

const heading = (effects) => (effects.gain ? `Expected ${effects.goal} against the base` : `Expected ${effects.goal}`);

function firstLead(answer) {
  const { paper, is_sketch: isSketch } = answer;
  if (!paper) return [html("h3", answer.stage === "planning" ? "Finding the best plan" : "Simulating"), html("p.figure.blank", "…")];
  return [
    html("h3", paper.change ? `${paper.label} against the base` : paper.label),
    html("div.headline", html("p.figure", roughly(paper.change ?? paper.own, isSketch)), earlyTag(answer)),
    html("p.note", "On paper, if all goes as forecast."),
  ];
}

function lead(answer) {
  const { effects, is_sketch: isSketch } = answer;
  return [
    html("h3", heading(effects)),
    html("div.headline",
      html(`p.figure.${effects.tone}`, roughly(effects.headline, isEarly(answer))),
      html("span.share", effects.share),
      earlyTag(answer),
      effects.verdict && html(`span.tag.${effects.tone}`, effects.verdict)),
    html("p.note", effects.interval ? `95% interval ${effects.interval}` : "\u00a0",
      effects.futures_needed && `. About ${whole(effects.futures_needed)} futures would settle it.`,
      isSketch && ". A quick plan, never revised."),
    spread(effects),
  ];
}

function askFutures(now, needed) {
  openEditor("Futures", "A future is one way that demand, failures and disruptions may turn out.", [{
    fields: () => numberField("count", "How many to simulate", Math.min(needed || now, MOST_FUTURES), { min: 2, max: MOST_FUTURES, step: 1 }, "wide"),
    hint: "Four times as many halve the interval. Those that are done are kept.",
    action: "futures",
    edit: (values) => values.count,
  }]);
}

/** A dot for each future, over the mean and its interval. */
function spread({ dots, ends, estimate: { mean, ci_low: low, ci_high: high }, gain, tone }) {
  const [width, floor, columns] = [360, 34, 60];
  const [least, most] = [Math.min(...dots), Math.max(...dots)];
  const values = [least, most, low ?? mean, high ?? mean, ...(gain ? [0] : [])];
  const [first, last] = [Math.min(...values), Math.max(...values)];
  if (most - least <= 1e-9 * Math.abs(most)) return null;
  const x = (value) => 6 + ((value - first) / (last - first)) * (width - 12);
  const heights = new Map();
  const stacked = dots.map((value) => {
    const column = Math.round((x(value) / width) * columns);
    return [column, heights.set(column, (heights.get(column) ?? 0) + 1).get(column)];
  });
  const rise = Math.min(5.4, (floor - 4) / Math.max(...heights.values()));
  const label = (value, words, anchor) => svg("text", { x: x(value), y: floor + 24, "text-anchor": anchor }, words);
  const apart = x(most) - x(least) > 110;
  return svg(`svg.spread.${tone}`, { viewBox: `0 0 ${width} ${floor + 27}`, role: "img", "aria-label": `The futures range from ${ends[0]} to ${ends[1]}` },
    svg("title", "Each dot is one future. The bar is the 95% interval of their mean."),
    svg("path.axis", { d: `M0,${floor + 6}H${width}` }),
    gain && svg("path.zero", { d: `M${x(0)},2V${floor + 13}` }),
    gain && [least, most].every((end) => Math.abs(x(end) - x(0)) > (apart ? 62 : 170)) && label(0, "0", "middle"),
    stacked.map(([column, level]) => svg("circle.dot", { cx: (column * width) / columns, cy: floor + 1 - (level - 0.5) * rise, r: 2.4 })),
    low != null && svg("path.band", { d: `M${x(low)},${floor + 6}H${x(high)}` }),
    svg("circle.mean", { cx: x(mean), cy: floor + 6, r: 4.5 }),
    apart ? [label(least, ends[0], "start"), label(most, ends[1], "end")]
      : label(x(least) < width / 2 ? least : most, `futures: ${ends[0]} to ${ends[1]}`, x(least) < width / 2 ? "start" : "end"));
}

export function progress({ stage, futures, forced }, wanted, links) {
  if (stage === "done") return html("p.note.progress", html("span.rest", `Over ${counted(futures, "future")}`), links);
  const [share, words] = {
    planning: [null, "Seeking the best plan"],
    simulating: [(0.7 * futures) / wanted, futures ? `So far ${whole(futures)} of ${whole(wanted)} futures` : "Simulating the first futures"],
    forcing: [0.7 + 0.3 * forced, "Adding the rare risks"],
  }[stage];
  return html("p.note.progress", html("span", words), meter(share, words), links);
}

function measures(rows) {
  const isCompared = Boolean(rows[0].change);
  return html("table.measures",
    isCompared && html("thead", html("tr", html("td", rows[0].early && html("span.caution", "Early figures")), ["Base", "What-if", "Change"].map((name) => html("th.number", name)))),
    html("tbody", rows.map((row) => html(`tr.${row.early ? "early" : ""}`, { "data-measure": row.key },
      html("th", { scope: "row" }, row.label),
      isCompared && html("td.number.base", row.base),
      html("td.number", roughly(row.own, row.early && !isCompared)),
      isCompared && html(`td.number.change.${row.tone}`, interval(row, row.key), roughly(row.change, row.early))))));
}

function planChanges({ title, words, sites, lanes = [] }, isSketch) {
  return html("section", { id: "differences" },
    html("h3", title, isSketch && ", at a first look"),
    words && html("p", words),
    html("dl",
      sites.map((site) => [html("dt", site.site), html("dd", site.own, site.base && html("small", `Base: ${site.base}`))]),
      lanes.map((lane) => html("div", html("dt", lane.lane), html("dd", `${lane.more} units`)))));
}

function moves({ moves: components, gain }, early) {
  const largest = Math.max(...components.map((each) => each.size));
  return html("section", html("h3", gain ? "Where the money moves" : "Where the money goes"),
    html("div.moves", components.map(({ label, size, tone, amount }) => [
      html("span", label),
      html("span.track", html(`i.${tone}`, { style: { width: `${(100 * size) / largest}%` } })),
      html("span.number", roughly(amount, early)),
    ])));
}

function noteOnKeeping(style, ...parts) {
  $("keep-note").className = style;
  replace($("keep-note"), parts);
}

async function keep(action) {
  const problems = await attempt(action, $("name").value);
  if (!problems) return action === "keep" && $("name").focus();
  noteOnKeeping("error", problems.join(" "), problems.canReplace && [" ", button("small", "Replace it", () => keep("keep"))]);
}

$("keep").onsubmit = (event) => {
  event.preventDefault();
  keep("keep-new");
};
$("name").oninput = () => noteOnKeeping("note");
