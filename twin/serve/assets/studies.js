// The long studies: starting one, its progress, and its report.

import { $, button, html, meter, paint } from "./dom.js";
import { act } from "./server.js";

const KINDS = {
  run: ["Full report", "Write the report", "What the plan promises, what it will really cost, and why the two differ."],
  stress: ["Stress test", "Start the stress test", "Takes each site out in turn: which loss hurts most, and how long you could last."],
  improve: ["Improve", "Start the search", "Searches for the sites, stock and policy that do best once the risks are counted."],
};

export function showStudies({ studies, current }) {
  const subject = current.name || current.changes.join("; ") || "the base";
  const isBlocked = Boolean(current.answer.problems) || studies.some((study) => study.stage === "running");
  paint($("view-studies"), [studies, subject, isBlocked], () => [
    html("div.top", html("div", html("h2", "Studies"), html("p.note", "These take a few minutes, one at a time. You can go on asking meanwhile. A new one is of: ", html("b", subject)))),
    html("div.cards", Object.entries(KINDS).map(([kind, [name, start, about]]) =>
      html("section.card", html("h3", name), html("p", about), button("primary", start, () => act("start", kind), { disabled: isBlocked })))),
    studies.map(card).reverse(),
  ]);
}

function card({ kind, subject, stage, doing, share, lines = [] }, number) {
  const link = (style, file, words, more) =>
    html(`a.button.${style}`, { href: `studies/${number}/${file}`, "data-key": `${file} ${number}`, ...more }, words);
  return html(`section.card.study.${stage === "failed" ? "trouble" : ""}`, { "data-stage": stage },
    html("div.top",
      html("div", html("h3", KINDS[kind][0]), html("p.note", subject)),
      stage === "running" && button("", "Stop", () => act("stop")),
      stage === "stopped" && html("span.tag", "Stopped"),
      stage === "done" && [link("", "results.zip", "Download", { download: true }), link("primary", "report.html", "Open the report", { target: "_blank" })]),
    stage === "running" && html("p.progress", html("span", doing), meter(share, doing)),
    lines.map((line) => html("p", line)));
}
