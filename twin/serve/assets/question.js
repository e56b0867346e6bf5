// A question that must be answered before anything else: a new name, or whether to delete.

import { $, button, focusOn, html, replace } from "./dom.js";

/** `onYes` gets the text of the field, if `value` asks for one, and resolves to any problems. */
export function ask({ title, words, value, yes, onYes }) {
  const opener = document.activeElement.dataset.key;
  const trouble = html("p.error", { role: "alert" });
  const field = value != null && html("input", { value, "aria-label": title, maxlength: 60, required: true, autocomplete: "off", oninput: () => (trouble.textContent = "") });

  async function onsubmit(event) {
    event.preventDefault();
    const problems = await onYes(field?.value);
    if (problems) trouble.textContent = problems.join(" ");
    else $("question").close();
  }

  replace($("question"), html("form", { onsubmit },
    html("h2", { id: "question-title" }, title), words && html("p", words), field, trouble,
    html("div.actions", button("", "Cancel", () => $("question").close()), html("button.primary", yes))));
  $("question").onclose = () => focusOn(opener);
  $("question").showModal();
  if (field) field.select();
}
