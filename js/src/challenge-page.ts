// Answers the question of a challenge page, so that a visitor with JavaScript need not.
import { solve, widget } from "./challenge.js";
import type { Task } from "./types.js";

const PATIENCE_MS = 15_000;

async function answer(proof: HTMLInputElement) {
  const form = proof.form!;
  const part = (selector: string) => form.querySelector<HTMLInputElement>(selector)!;
  const question = part("[data-gatepost-question]");
  const status = part("[data-gatepost-progress]");
  const task: Task = JSON.parse(proof.dataset.gatepostTask ?? "");
  question.hidden = true;
  status.textContent = task.texts?.working ?? "Checking your browser. This takes a moment…";
  const patience = setTimeout(() => (question.hidden = false), PATIENCE_MS);
  try {
    proof.value = await (task.puzzle ? solve(task.puzzle) : (await widget(task, form))());
  } catch {
    question.hidden = false;
    return;
  } finally {
    clearTimeout(patience);
    status.textContent = "";
  }
  part("[name=_gatepost_answer]").required = false;
  if (!("gatepostWait" in proof.dataset)) return HTMLFormElement.prototype.submit.call(form);
  status.textContent = task.texts?.done ?? "The check is done. Fill in what is missing, and send again.";
}

document.querySelectorAll<HTMLInputElement>("input[data-gatepost-task]").forEach(answer);
