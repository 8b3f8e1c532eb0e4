// The elements that the script adds to a form: the trap, the hidden fields and the status line.
import { fieldOf, LANGUAGE, languageOf, trapField } from "./fields.js";
import type { FieldError } from "./types.js";

/** They are real inputs, since `serialize()` and its like read the elements and fire no `formdata` event. */
export function addedElements(form: HTMLFormElement) {
  const hidden = new Map<string, HTMLInputElement>();
  const trap = document.createElement("input");
  for (const [name, value] of Object.entries(trapField())) trap.setAttribute(name, `${value}`);
  trap.style.setProperty("display", "none", "important");
  let line: HTMLElement;

  /** A page may replace the form's contents, so each element is looked for whenever it is needed. */
  function status() {
    if (!line || !form.contains(line)) {
      line = form.querySelector("[data-gatepost-status]") ?? form.appendChild(document.createElement("div"));
      line.setAttribute("role", "status");
      line.dataset.gatepostStatus = "";
    }
    return line;
  }

  function setField(name: string, value: string) {
    let input = fieldOf(form, name);
    if (!input) {
      hidden.set(name, (input = Object.assign(document.createElement("input"), { type: "hidden", name })));
      form.appendChild(input);
    }
    input.value = value;
  }

  function setLanguage() {
    const present = fieldOf(form, LANGUAGE);
    const language = languageOf(form);
    if (present ? present == hidden.get(LANGUAGE) : language) setField(LANGUAGE, language);
  }

  function setTrap(name: string | null) {
    if (name == trap.name && trap.form) return;
    trap.remove();
    if (name && !fieldOf(form, name)) form.appendChild(trap).name = name;
  }

  function markFaulty(errors: FieldError[]) {
    const faulty = errors.flatMap(({ field }) => (field && fieldOf(form, field)) || []);
    for (const input of faulty) {
      input.setAttribute("aria-invalid", "true");
      input.addEventListener("input", () => input.removeAttribute("aria-invalid"), { once: true });
    }
    faulty[0]?.focus();
  }

  const names = () => [...hidden.keys(), ...(trap.form ? [trap.name] : [])];
  return { status, setField, setLanguage, setTrap, markFaulty, names };
}
