// The server holds all that the user has done. The page sends it actions, and shows whatever it answers.

import { $, button, html, replace } from "./dom.js";

const RETRY_MS = 2000;
const PAUSE_MS = 100;
const GONE = "LoopTwin has stopped. Run twin serve again, and open the address that it prints: it will offer your work.";
let version = -1;
let show;

export async function follow(onNews) {
  show = onNews;
  for (let wasLost = false; ; ) {
    const problems = await send(`state?after=${version}`);
    if (problems || wasLost) warn(problems, false);
    wasLost = Boolean(problems);
    await new Promise((resume) => setTimeout(resume, problems ? RETRY_MS : PAUSE_MS));
  }
}

/** Each of these resolves to the problems, or to null if there were none. Any earlier warning goes. */
export const attempt = (action, argument = null) => afresh(`do/${action}`, posting(argument));
export const upload = (file) => afresh(`case?name=${encodeURIComponent(file.name)}`, { method: "PUT", body: file });
export const act = async (action, argument) => warn(await attempt(action, argument));

/** Sentences on what holds where `edit` would apply. */
export const inForce = async (edit) => (await ask("in-force", posting(edit))).lines ?? [];

const posting = (argument) => ({ method: "POST", body: JSON.stringify(argument) });
const ask = (address, options) => fetch(address, options).then((response) => response.json()).catch(() => ({ problems: [GONE] }));

function afresh(address, options) {
  warn(null);
  return send(address, options);
}

async function send(address, options) {
  const reply = await ask(address, options);
  if (reply.problems) return Object.assign(reply.problems, { canReplace: reply.can_replace });
  if (reply.version > version) {
    version = reply.version;
    show(reply);
  }
  return null;
}

function warn(problems, canDismiss = true) {
  replace($("alert"), problems && [html("span", problems.join(" ")), canDismiss && button("small", "Dismiss", () => warn(null))]);
  return problems;
}

addEventListener("hashchange", () => warn(null));

const plans = new Map();

/** The plan if it has arrived. Otherwise it is fetched, and `onArrival` is called. */
export function planOf(key, onArrival) {
  if (key && !plans.has(key)) {
    plans.set(key, null);
    fetch(`plans/${key}`)
      .then((response) => response.json())
      .then((plan) => onArrival(plans.set(key, { ...plan, key })), () => plans.delete(key));
  }
  return plans.get(key);
}
