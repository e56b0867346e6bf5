// The views, and which of them shows.

import { showAnswer } from "./answer.js";
import { $, counted, html, replace } from "./dom.js";
import { showEarlier } from "./earlier.js";
import { showKept } from "./kept.js";
import { showNetwork } from "./network.js";
import { attempt, follow, upload } from "./server.js";
import { showStudies } from "./studies.js";
import "./tips.js";

const VIEWS = { open: () => {}, explore: showExplore, kept: showKept, studies: showStudies };
let state;

function show(news = state) {
  if (!(state = news)) return;
  const wanted = location.hash.slice(1);
  const view = !state.case ? "open" : Object.hasOwn(VIEWS, wanted) ? wanted : "explore";
  for (const name in VIEWS) $(`view-${name}`).hidden = name !== view;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${view}` ? "page" : null;
  document.querySelector("nav").hidden = !state.case;
  $("title").textContent = state.case?.name ?? "";
  document.title = state.case ? `${state.case.name} – LoopTwin` : "LoopTwin";
  $("kept-count").textContent = state.kept?.length || "";
  $("study-mark").hidden = !state.studies?.some((study) => study.stage === "running");
  $("staying").hidden = !(state.kept?.length || state.studies?.length || state.current?.changes.length);
  if (view !== "open") replace($("problems"), null);
  showEarlier(state, view);
  VIEWS[view](state);
}

function showExplore() {
  showNetwork(state);
  showAnswer(state);
}

async function open(name, opening) {
  replace($("problems"), html("p.waiting", html("span.spinner"), `Reading ${name} …`));
  const problems = await opening;
  replace($("problems"), problems && html("section.card.trouble",
    html("h3", `${name} has ${counted(problems.length, "problem")}`),
    html("p", "Mend the workbook, save it, and drop it here again."),
    html("ol", problems.map(problem)),
  ));
  if (problems) $("problems").scrollIntoView({ block: "nearest" });
  else location.hash = "explore";
}

/** A problem begins with where it is. */
function problem(text) {
  const [, where, what] = text.match(/^(.{1,160}?): (.*)$/s) ?? [null, "", text];
  return html("li", where && html("b", where), html("span", what));
}

function openFile(file) {
  if (file) open(file.name, upload(file)).then(() => ($("file").value = ""));
}

$("demo").onclick = () => open("the demo", attempt("demo"));
$("choose").onclick = () => $("file").click();
$("file").onchange = () => openFile($("file").files[0]);
for (const kind of ["dragover", "dragleave", "drop"]) {
  addEventListener(kind, (event) => {
    event.preventDefault();
    $("drop").classList.toggle("over", kind === "dragover");
    if (kind === "drop" && !$("view-open").hidden) openFile(event.dataTransfer.files[0]);
  });
}
addEventListener("hashchange", () => show());
follow(show);
