// The long studies: starting one, its progress, and its report.

import { $, button, html, meter, once, paint } from "./dom.js";
import { act } from "./server.js";

const KINDS = {
  run: ["Full report", "Write the report", "What the plan promises, what it will really cost, and why the two differ."],
  stress: ["Stress test", "Start the stress test", "Takes each site out in turn: which loss hurts most, and how long you could last."],
  improve: ["Improve", "Start the search", "Searches for the sites, stock and policy that do best once the risks are counted."],
};

export function showStudies({ studies, current, earlier }) {
  const subject = current.name || current.changes.join("; ") || "the base";
  const busy = whyBusy(studies, earlier);
  const whyNot = busy || whyNoStudy(current.answer);
  paint($("view-studies"), [studies, subject, whyNot], () => [
    html("div.top", html("div", html("h2", "Studies"), html("p.note", "These take a few minutes, one at a time. You can go on asking meanwhile. A new one is of: ", html("b", subject)))),
    html("div.cards", Object.entries(KINDS).map(([kind, [name, start, about]]) =>
      html("section.card", html("h3", name), html("p", about), button("primary", start, once(() => act("start", kind)), { whyNot })))),
    whyNot && html("p.notice", { id: "why-not" }, whyNot),
    studies.map((study, number) => card(study, number, busy)).reverse(),
  ]);
}

function whyBusy(studies, earlier) {
  const elsewhere = earlier.find((work) => work.is_running);
  if (elsewhere) return `A study of ${elsewhere.name} is running. Wait for it, or go back to it under Open a case and stop it.`;
  return studies.some((study) => study.stage === "running") && "A study is running. Wait for it, or stop it.";
}

const whyNoStudy = ({ problems, shortfall }) =>
  (problems || shortfall) && "A study needs a plan that does everything, and this has none. What if says why.";

function card({ kind, subject, stage, doing, share, lines = [] }, number, whyNot) {
  const link = (style, file, words, more) =>
    html(`a.button.${style}`, { href: `studies/${number}/${file}`, "data-key": `${file} ${number}`, ...more }, words);
  return html(`section.card.study.${stage === "failed" ? "trouble" : ""}`, { "data-stage": stage },
    html("div.top",
      html("div", html("h3", stage === "lost" ? "A study" : KINDS[kind][0]), stage !== "lost" && html("p.note", subject)),
      stage === "running" && button("", "Stop", once(() => act("stop")), { "data-key": `control ${number}` }),
      stage === "stopped" && html("span.tag", "Stopped"),
      ["stopped", "failed"].includes(stage) && button("", "Start again", once(() => act("restart", number)), { whyNot, "data-key": `control ${number}` }),
      stage === "done" && [link("", "results.zip", "Download", { download: true }), link("primary", "report.html", "Open the report", { target: "_blank" })]),
    stage === "running" && html("p.progress", html("span", doing), meter(share, doing)),
    lines.map((line) => html("p", line)));
}
