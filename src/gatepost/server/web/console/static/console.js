// Conveniences only: every page works without this file.
"use strict";

const one = (selector, root = document) => root.querySelector(selector);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function showLocalTimes() {
  const now = new Date();
  const clock = { hour: "numeric", minute: "2-digit" };
  for (const time of all("time")) {
    const date = new Date(time.dateTime);
    const thisYear = date.getFullYear() === now.getFullYear();
    const day = { day: "numeric", month: "short", year: thisYear ? undefined : "numeric" };
    const short = date.toDateString() === now.toDateString() ? clock : thisYear ? day : { dateStyle: "short" };
    time.title = date.toLocaleString(undefined, { dateStyle: "full", timeStyle: "long" });
    time.textContent = date.toLocaleString(undefined, time.dataset.style === "short" ? short : { ...day, ...clock });
  }
  for (const input of all("[data-zone]")) input.value = now.getTimezoneOffset();
}

async function copy(button) {
  const source = document.getElementById(button.dataset.copy);
  const label = one("span", button);
  try {
    await navigator.clipboard.writeText(source.textContent);
    label.textContent = "Copied";
  } catch {
    // Plain HTTP has no clipboard API.
    getSelection().selectAllChildren(source);
    label.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (label.textContent = "Copy"), 2000);
}

function confirmFirst(button) {
  const dialog = one("#confirm");
  one("p", dialog).textContent = button.dataset.confirm;
  one("[value=yes]", dialog).textContent = button.textContent.trim();
  dialog.returnValue = "";
  dialog.onclose = () => dialog.returnValue === "yes" && button.form.requestSubmit(button);
  dialog.showModal();
}

// In a dialog, the page behind keeps what was typed, a secret included.
async function review(form) {
  form.setAttribute("aria-busy", "true");
  try {
    const reply = await fetch(form.action, { method: "POST", body: new URLSearchParams(new FormData(form)) });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    for (const control of all("[id^=set-]", form)) {
      control.ariaInvalid = page.getElementById(control.id).getAttribute("aria-invalid");
    }
    one(".card:has(> #review)")?.remove();
    one("#reviewing").replaceChildren(one("#review", page));
    one("#reviewing").showModal();
    one("#reviewing").scrollTop = 0;
  } catch {
    form.submit();
  } finally {
    form.removeAttribute("aria-busy");
  }
}

function trackSelection(list) {
  const boxes = all("[name=id]", list);
  const every = one("[data-all]", list);
  let last;
  const count = () => {
    const chosen = boxes.filter((box) => box.checked).length;
    every.checked = chosen === boxes.length;
    every.indeterminate = chosen > 0 && !every.checked;
    one("[data-count]", list).textContent = `${chosen} selected`;
  };
  list.addEventListener("click", ({ target, shiftKey }) => {
    const at = boxes.indexOf(target);
    let range = target === every ? boxes : [];
    if (at >= 0 && shiftKey && last !== undefined) range = boxes.slice(Math.min(at, last), Math.max(at, last) + 1);
    if (at >= 0) last = at;
    for (const box of range) box.checked = target.checked;
    count();
  });
  addEventListener("pageshow", count);
}

// With nothing ticked, a key acts on the row in focus. The next page puts the focus on the row after it.
function actOnRows(button, rows, at) {
  if (!one(".rows :checked")) rows[at]?.querySelector("input")?.click();
  if (!one(".rows :checked")) return;
  sessionStorage.row = rows.findIndex((row) => one(":checked", row));
  button.click();
}

function restoreFocus() {
  const links = all(".rows .row-link");
  if (sessionStorage.row) links[Math.min(sessionStorage.row, links.length - 1)]?.focus();
  sessionStorage.removeItem("row");
}

// A note is saved by any button on its page, but not by a link.
function guardNote(note) {
  let saving = false;
  note.form.addEventListener("submit", () => (saving = true));
  addEventListener("beforeunload", (event) => saving || note.value === note.defaultValue || event.preventDefault());
}

function onKey(event) {
  const { key, target } = event;
  if (key === "Escape") return all(".menu[open]").forEach((menu) => one("summary", menu).click());
  if (event.ctrlKey || event.metaKey || event.altKey || one("dialog[open]")) return;
  if (target.matches("textarea, select, input:not([type=checkbox])")) return;
  const bound = all("[data-key]").find((element) => element.dataset.key === key);
  // A key that is held down must not mark one submission after another.
  if (event.repeat && bound?.matches("button")) return;
  const rows = all(".rows li, .sheet tbody tr");
  const at = rows.findIndex((row) => row.contains(target));
  if (bound?.matches("input")) bound.select();
  else if (bound?.matches("textarea")) bound.focus();
  else if (bound?.closest(".chosen")) actOnRows(bound, rows, at);
  else if (bound) bound.click();
  else if (key === "j") rows[at + 1]?.querySelector("a").focus();
  else if (key === "k") rows[at - 1]?.querySelector("a").focus();
  else if (key === "x") rows[at]?.querySelector("input")?.click();
  else return;
  event.preventDefault();
}

document.addEventListener("keydown", onKey);
document.addEventListener("click", (event) => {
  for (const menu of all(".menu[open]")) menu.open = menu.contains(event.target);
  const button = event.target.closest("button");
  if (button?.dataset.copy) copy(button);
  if (button?.dataset.confirm) {
    event.preventDefault();
    confirmFirst(button);
  }
  if (button?.matches("[data-dismiss]")) {
    button.closest("dialog")?.close();
    button.closest(".toast")?.remove();
  }
});
one("[data-review]")?.addEventListener("submit", (event) => {
  if (event.submitter?.value === "save") return;
  event.preventDefault();
  review(event.target);
});

showLocalTimes();
all("[data-list]").forEach(trackSelection);
all("#note").forEach(guardNote);
if (one("[data-list]")) restoreFocus();
setTimeout(() => one(".toast.good:not(:has(form))")?.remove(), 6000);
// A secret is shown in the reply to a POST, and a reload must not make another.
if (one("[data-place]")) history.replaceState(null, "", one("[data-place]").dataset.place + location.hash);
