// The kept what-ifs side by side, and their download.

import { progress } from "./answer.js";
import { $, button, counted, html, paint, svg } from "./dom.js";
import { act } from "./server.js";

export function showKept({ base, kept, command, can_undo: canUndo, case: { futures } }) {
  paint($("view-kept"), [base, kept, command, futures, canUndo], () => [
    html("div.top",
      html("div", html("h2", "Side by side"), html("p.note", "Each what-if meets the same futures as the base. Colour marks a change whose 95% interval leaves out 0.")),
      canUndo && button("", "Undo", () => act("undo")),
      kept.length > 0 && html("a.button.primary", { href: "case.xlsx", download: true, "data-key": "download" }, "Download as a case")),
    kept.length ? [html("div.card.scroll", table(base, kept, futures)), repeat(command)] : nothing(),
  ]);
}

const nothing = () => html("section.card.empty",
  html("h3", "Nothing is kept yet"),
  html("p", "Make a change, give it a name, and it appears here beside the base."),
  html("a.button.primary", { href: "#explore" }, "Ask what if"));

const repeat = (command) => html("p.note.repeat",
  "The download is your case with these what-ifs as scenarios. This repeats them: ", html("code", { id: "command" }, command));

function table(base, kept, futures) {
  const rowsOf = ({ effects, paper }) => [...(effects?.rows ?? []), paper].filter(Boolean);
  const answers = [base, ...kept.map((each) => each.answer)];
  const labels = new Map(answers.toSorted((a, b) => rowsOf(b).length - rowsOf(a).length).flatMap(rowsOf).map((row) => [row.key, row.label]));
  const line = (label, ofBase, cell) => html("tr", html("th", { scope: "row" }, label), html("td", ofBase), kept.map((each) => html("td", cell(each))));
  const goal = answers.find((answer) => answer.effects)?.effects.goal ?? "cost";
  const axis = axisOf(kept);
  return html("table.kept",
    html("thead", html("tr", html("td"),
      html("th", html("h3", "Base"), html("p.note", "The case as it stands")),
      kept.map(({ name, changes }) => html("th", html("h3", name), changes.map((words) => html("p.note", words)))))),
    html("tbody",
      line(`Change in ${goal}`, "–", ({ answer }) => verdict(answer, axis)),
      [...labels].map(([key, label]) => {
        const rowOf = (answer) => rowsOf(answer).find((row) => row.key === key);
        const finished = kept.find(({ answer }) => answer.stage === "done" && rowOf(answer)?.base);
        const ofBase = finished ? rowOf(finished.answer).base : rowOf(base)?.own;
        return line(label, ofBase ?? "–", ({ answer }) => measure(rowOf(answer), answer.stage === "done"));
      }),
      line("The plan", base.problems ? "No plan" : "–", ({ answer }) => answer.differences?.words),
      line("", !base.problems && progress(base, futures), ({ name, answer }) => [
        !answer.problems && progress(answer, futures),
        answer.warnings?.length > 0 && html("p.note.caution", `Open it for ${counted(answer.warnings.length, "warning")}`),
        html("div.actions",
          button("small", "Open", () => act("recall", name).then(() => (location.hash = "explore")), { "aria-label": `Open ${name}`, "data-key": `open ${name}` }),
          button("small", "Discard", () => act("discard", name), { "aria-label": `Discard ${name}`, "data-key": `discard ${name}` })),
      ])));
}

// Until a what-if has all its futures, its levels cannot be set beside those of the base.
const measure = (row, isDone) => (row ? [isDone && row.own, html(`span.change.${row.tone}`, { title: row.interval ? `95% interval ${row.interval}` : null }, row.change)] : "–");

/** One scale for all the intervals, in percent of a cell's width. */
function axisOf(kept) {
  const values = [0, ...kept.flatMap(({ answer }) => (answer.effects?.gain ? Object.values(answer.effects.estimate) : []))];
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return (value) => `${4 + (92 * (value - least)) / (most - least || 1)}%`;
}

function verdict({ effects, problems, is_sketch: isSketch }, x) {
  if (problems) return html("p.error", problems.join(" "));
  if (!effects?.gain) return "–";
  const { mean, ci_low: low, ci_high: high } = effects.estimate;
  return [
    html("div.headline", html(`p.figure.${effects.tone}`, effects.headline), isSketch && html("span.tag", "First look"), effects.verdict && html(`span.tag.${effects.tone}`, effects.verdict)),
    svg(`svg.spread.${effects.tone}`, { height: 16, "aria-hidden": "true" },
      svg("line.axis", { x2: "100%", y1: 8, y2: 8 }),
      svg("line.zero", { x1: x(0), x2: x(0), y2: 16 }),
      low != null && svg("line.band", { x1: x(low), x2: x(high), y1: 8, y2: 8 }),
      svg("circle.mean", { cx: x(mean), cy: 8, r: 4.5 })),
    html("p.note", effects.interval),
  ];
}
