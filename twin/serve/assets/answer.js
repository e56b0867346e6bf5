// The right of the main view: the changes, and what they do against the base.

import { $, button, counted, html, meter, paint, svg, whole } from "./dom.js";
import { numberField, openEditor } from "./editor.js";
import { act, attempt } from "./server.js";

const TROUBLES = { infeasible: "This cannot be done", refused: "This cannot be tried", failed: "This could not be worked out" };
const MOST_FUTURES = 10000;
let shownFor;

export function showAnswer(state) {
  const { current, can_undo: canUndo } = state;
  const { answer } = current;
  paint($("changes"), [current.changes, current.name, canUndo], () => changes(current, canUndo));
  paint($("answer"), [answer, state.case.futures, canUndo, current.changes], () => (answer.problems ? trouble(state) : findings(state)));
  $("keep").hidden = !current.changes.length || Boolean(answer.problems);
  const signature = JSON.stringify([current.changes, current.name]);
  if (signature !== shownFor) {
    $("name").value = current.name;
    $("keep-note").className = "note";
    $("keep-note").textContent = current.name && "Kept. It is under Side by side.";
    if (!current.name) $("answer").scrollTop = 0;
  }
  shownFor = signature;
  const spoken = answer.stage === "done" ? `${heading(answer.effects)}: ${answer.effects.headline}.` : TROUBLES[answer.stage] ?? "";
  if ($("spoken").textContent !== spoken) $("spoken").textContent = spoken;
}

function changes({ changes: list, name }, canUndo) {
  return [
    html("div.top",
      html("h2", name || (list.length ? "What if …" : "The base")),
      button("small", "Undo", () => act("undo"), { disabled: !canUndo }),
      list.length > 0 && button("small", "Back to base", () => act("clear"))),
    list.length > 0
      ? html("ul", list.map((words, at) =>
        html("li", html("span", words), button("close", "×", () => act("remove", at), { "aria-label": `Remove: ${words}` }))))
      : html("p.note", "Click a site, lane or country, or make a change above the plan."),
  ];
}

function trouble({ current: { answer, changes: list }, can_undo: canUndo }) {
  return html("section.trouble",
    html("h3", TROUBLES[answer.stage]),
    answer.problems.map((problem) => html("p", problem)),
    list.length > 0 && canUndo && button("primary", "Undo the last change", () => act("undo")));
}

function findings(state) {
  const { answer } = state.current;
  const { effects, paper, differences, warnings, is_sketch: isSketch } = answer;
  const rows = [...(effects?.rows ?? []), paper].filter(Boolean);
  return [
    html("section.lead", { "data-stage": answer.stage },
      effects ? lead(effects, isSketch) : firstLead(paper, isSketch),
      progress(answer, state.case.futures, [
        warnings?.length > 0 && button("link.caution", counted(warnings.length, "warning"), () => $("warnings").scrollIntoView()),
        button("link", "Futures …", () => askFutures(state.case.futures, effects?.futures_needed)),
      ])),
    effects?.caveat && html("p.notice", effects.caveat),
    state.base.problems && html("p.notice", "The base has no plan, so there is nothing to set this against."),
    effects && measures(rows),
    differences && planChanges(differences),
    effects?.moves?.length > 0 && moves(effects),
    warnings?.length > 0 && html("section.warnings", { id: "warnings" }, html("h3", "Warnings"), warnings.map((warning) => html("p", warning))),
    !state.current.changes.length && [state.case.description, ...(answer.notes ?? [])].map((note) => note && html("p.note", note)),
  ];
}

const heading = (effects) => (effects.gain ? `Expected ${effects.goal} against the base` : `Expected ${effects.goal}`);

function firstLead(paper, isSketch) {
  if (!paper) return [html("h3", "Finding the best plan"), html("p.figure.blank", "…")];
  return [
    html("h3", paper.change ? `${paper.label} against the base` : paper.label),
    html("p.figure", isSketch && "≈ ", paper.change ?? paper.own),
    html("p.note", "On paper, if all goes as forecast."),
  ];
}

function lead(effects, isSketch) {
  return [
    html("h3", heading(effects)),
    html("div.headline",
      html(`p.figure.${effects.tone}`, isSketch && "≈ ", effects.headline),
      html("span.share", effects.share),
      isSketch && html("span.tag", "First look"),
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
    isCompared && html("thead", html("tr", html("td"), ["Base", "What-if", "Change"].map((name) => html("th.number", name)))),
    html("tbody", rows.map((row) => html("tr", { "data-measure": row.key },
      html("th", { scope: "row" }, row.label),
      isCompared && html("td.number.base", row.base),
      html("td.number", row.own),
      isCompared && html(`td.number.change.${row.tone}`, { title: row.interval ? `95% interval ${row.interval}` : null }, row.change)))));
}

function planChanges({ title, words, sites, lanes = [] }) {
  return html("section", { id: "differences" },
    html("h3", title),
    words && html("p", words),
    html("dl",
      sites.map((site) => [html("dt", site.site), html("dd", site.own, site.base && html("small", `Base: ${site.base}`))]),
      lanes.map((lane) => html("div", html("dt", lane.lane), html("dd", `${lane.more} units`)))));
}

function moves({ moves: components, gain }) {
  const largest = Math.max(...components.map((each) => each.size));
  return html("section", html("h3", gain ? "Where the money moves" : "Where the money goes"),
    html("div.moves", components.map(({ label, size, tone, amount }) => [
      html("span", label),
      html("span.track", html(`i.${tone}`, { style: { width: `${(100 * size) / largest}%` } })),
      html("span.number", amount),
    ])));
}

$("keep").onsubmit = async (event) => {
  event.preventDefault();
  const problems = await attempt("keep", $("name").value);
  if (problems) Object.assign($("keep-note"), { className: "error", textContent: problems.join(" ") });
};
