// Work that was put aside, or left when LoopTwin last stopped.

import { $, button, counted, html, paint } from "./dom.js";
import { ask } from "./question.js";
import { act, attempt } from "./server.js";

const MOST_NAMED = 4;
const declined = new Set();

export function showEarlier(state, view) {
  const { earlier, offer, unsaved } = state;
  const offered = view !== "open" && !declined.has(offer) && earlier.find((work) => work.key === offer);
  paint($("offer"), [offered], () => offered && [
    html("span", `Your work on ${offered.name} is saved: ${contents(offered)}.`),
    button("small.primary", "Go back to it", () => resume(offered)),
    button("small", "Not now", () => showEarlier(state, view, declined.add(offer))),
  ]);
  paint($("unsaved"), [unsaved], () => unsaved && `Your work is not being saved. ${unsaved} Keep and download your what-ifs before you stop LoopTwin.`);
  paint($("earlier"), [earlier], () => earlier.length > 0 && html("section.card", html("h3", "Earlier work"), html("ul", earlier.map(row))));
}

const row = (work) => html("li.top",
  html("div", html("b", work.name), html("p.note", `${when(work.saved)}: ${contents(work)}.`)),
  work.is_running && html("span.tag", "A study is running"),
  button("", "Delete", () => askToDelete(work), { "aria-label": `Delete the work on ${work.name}`, "data-key": `delete ${work.key}` }),
  button("primary", "Go on", () => resume(work), { "aria-label": `Go on with ${work.name}`, "data-key": `resume ${work.key}` }));

const when = (moment) => new Date(moment).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

async function resume(work) {
  const problems = await act("resume", work.key);
  if (!problems && location.hash === "#open") location.hash = "explore";
}

function contents({ kept, changes, studies }) {
  const names = [...kept.slice(0, MOST_NAMED).map((name) => `“${name}”`), kept.length > MOST_NAMED && `${kept.length - MOST_NAMED} more`];
  const unnamed = changes.length > 0 && `an unnamed what-if (${changes[0]}${changes.length > 1 ? "; …" : ""})`;
  return [...names, unnamed, studies > 0 && counted(studies, "study", "studies")].filter(Boolean).join(", ");
}

const askToDelete = (work) => ask({
  title: `Delete the work on ${work.name}?`,
  words: `This cannot be undone. It holds ${contents(work)}. Your own file is not touched.`,
  yes: "Delete it",
  onYes: () => attempt("delete", work.key),
});
