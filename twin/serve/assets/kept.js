// The kept what-ifs side by side, and their download.

import { earlyTag, interval, isEarly, progress, roughly, rowsOf, undoAndRedo } from "./answer.js";
import { $, button, counted, html, once, paint, svg, tip } from "./dom.js";
import { ask } from "./question.js";
import { act, attempt } from "./server.js";

export function showKept(state) {
  const { base, kept, command, undo, redo, case: { futures } } = state;
  paint($("view-kept"), [base, kept, command, futures, undo, redo], () => [
    html("div.top",
      html("div", html("h2", "Side by side"), html("p.note", "Each what-if meets the same futures as the base. Colour marks a change whose 95% interval leaves out 0.")),
      undoAndRedo(state, ""),
      kept.length > 0 && html("a.button.primary", { href: "case.xlsx", download: true, "data-key": "download" }, "Download as a case")),
    kept.length ? [html("div.card.scroll", { "data-key": "table", tabindex: 0, role: "region", "aria-label": "The what-ifs" }, table(base, kept, futures)), repeat(command, kept)] : nothing(),
  ]);
}

const nothing = () => html("section.card.empty",
  html("h3", "Nothing is kept yet"),
  html("p", "Make a change, give it a name, and it appears here beside the base."),
  html("a.button.primary", { href: "#explore", "data-key": "ask" }, "Ask what if"));

function repeat(command, kept) {
  const short = kept.filter(({ answer }) => answer.shortfall).map(({ name }) => `“${name}”`);
  return html("p.note.repeat",
    "The download is your case with these what-ifs as scenarios. Open it here to get them back. This repeats them: ",
    html("code", { id: "command" }, command),
    short.length > 0 && `That command takes only plans that do everything, so it gives no figures for ${short.join(", ")}.`);
}

const rename = (name) => ask({ title: "Rename the what-if", value: name, yes: "Rename", onYes: (to) => attempt("rename", [name, to]) });

function table(base, kept, futures) {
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
      line(`Change in ${goal}`, "–", ({ name, answer }) => verdict(name, answer, axis)),
      [...labels].map(([key, label]) => {
        const rowOf = (answer) => rowsOf(answer).find((row) => row.key === key);
        const finished = kept.find(({ answer }) => answer.stage === "done" && rowOf(answer)?.base);
        const ofBase = finished ? rowOf(finished.answer).base : roughly(rowOf(base)?.own, rowOf(base)?.early);
        return line(label, ofBase ?? "–", ({ name, answer }) => measure(rowOf(answer), `${key} of ${name}`));
      }),
      line("The plan", base.problems ? "No plan" : "–", ({ answer }) => [
        answer.is_sketch && "At a first look: ", answer.differences?.words,
        answer.shortfall && html("p.caution", [...answer.shortfall.losses, ...answer.shortfall.causes].join(" ")),
      ]),
      line("", !base.problems && progress(base, futures), ({ name, answer }) => [
        !answer.problems && progress(answer, futures),
        answer.warnings?.length > 0 && html("p.note.caution", `Open it for ${counted(answer.warnings.length, "warning")}`),
        html("div.actions",
          button("small", "Open", () => act("recall", name).then(() => (location.hash = "explore")), { "aria-label": `Open ${name}`, "data-key": `open ${name}` }),
          button("small", "Rename", () => rename(name), { "aria-label": `Rename ${name}`, "data-key": `rename ${name}` }),
          button("small", "Discard", once(() => act("discard", name)), { "aria-label": `Discard ${name}`, "data-key": `discard ${name}` })),
      ])));
}

// Until a what-if has all its futures, its levels cannot be set beside those of the base.
const measure = (row, key) => (row ? [!row.early && row.own, html(`span.change.${row.tone}`, interval(row, key), roughly(row.change, row.early))] : "–");

/** One scale for all the intervals, in percent of a cell's width. */
function axisOf(kept) {
  const values = [0, ...kept.flatMap(({ answer }) => (answer.effects?.gain ? Object.values(answer.effects.estimate) : []))];
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return (value) => `${4 + (92 * (value - least)) / (most - least || 1)}%`;
}

function verdict(name, answer, x) {
  const { effects, problems } = answer;
  if (problems) return html("p.error", problems.join(" "));
  if (!effects?.gain) return "–";
  const { mean, ci_low: low, ci_high: high } = effects.estimate;
  return [
    html("div.headline", html(`p.figure.${effects.tone}`, roughly(effects.headline, isEarly(answer))), earlyTag(answer), effects.verdict && html(`span.tag.${effects.tone}`, effects.verdict)),
    svg(`svg.spread.${effects.tone}`, { height: 16, "aria-hidden": "true" },
      svg("line.axis", { x2: "100%", y1: 8, y2: 8 }),
      svg("line.zero", { x1: x(0), x2: x(0), y2: 16 }),
      low != null && svg("line.band", { x1: x(low), x2: x(high), y1: 8, y2: 8 }),
      svg("circle.mean", { cx: x(mean), cy: 8, r: 4.5 })),
    html("p.note", effects.interval),
    !isEarly(answer) && answer.revisions?.length > 0
      && html("span.note.revision", { tabindex: 0, "data-key": `revision of ${name}`, ...tip(answer.revisions.join(" ")) }, "Why not the early figure?"),
  ];
}
