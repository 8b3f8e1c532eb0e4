// Finding a page's forms, in shadow roots too, and passing each the events that concern it.
import type { Control } from "./fields.js";
import { barred, protect } from "./form.js";

const MARKED = "form[data-gatepost],form input[data-gatepost]";
const protectedForms = new WeakMap<object, ReturnType<typeof protect>>();
const known = new Set<WeakRef<ReturnType<typeof protect>>>();
const watched = new WeakSet<Node>();

function eachForm(call: (form: ReturnType<typeof protect>) => void) {
  for (const reference of known) {
    const form = reference.deref();
    if (form) call(form);
    else known.delete(reference);
  }
}

function onClick(event: Event) {
  const button = (event.target as Element).closest?.<Control>("button,input[type=submit],[type=image],[type=button]");
  if (button?.form) protectedForms.get(button.form)?.before(event, button);
}

function afterSubmit(event: Event) {
  protectedForms.get(event.target!)?.after(event as SubmitEvent);
}

function onSubmit(event: Event) {
  const root = event.currentTarget!;
  // Added anew each time, so that all the page's handlers come first and can cancel.
  root.removeEventListener("submit", afterSubmit);
  root.addEventListener("submit", afterSubmit);
  protectedForms.get(event.target!)?.before(event, (event as SubmitEvent).submitter as Control | null);
}

/** A submit event does not leave its shadow root, so each root has listeners of its own. */
function listen(root: EventTarget) {
  root.addEventListener("click", onClick, true);
  root.addEventListener("submit", onSubmit, true);
}

/** Protect a form that the script cannot find by itself, such as one in a closed shadow root. */
export function attach(form: HTMLFormElement) {
  const root = form.getRootNode();
  listen(root instanceof ShadowRoot ? root : window);
  if (protectedForms.has(form)) return;
  const added = protect(form);
  protectedForms.set(form, added);
  known.add(new WeakRef(added));
}

function findShadowRoots(within: Node) {
  for (const element of [within, ...((within as Element).querySelectorAll?.("*") ?? [])]) {
    watch((element as Element).shadowRoot);
  }
}

function watch(root?: Document | ShadowRoot | null) {
  if (!root || watched.has(root)) return;
  watched.add(root);
  const scan = () => root.querySelectorAll(MARKED).forEach((marked) => attach(marked.closest("form")!));
  new MutationObserver((changes) => {
    scan();
    for (const { addedNodes } of changes) addedNodes.forEach(findShadowRoots);
  }).observe(root, { childList: true, subtree: true, attributeFilter: ["data-gatepost"] });
  scan();
  findShadowRoots(root);
}

export function start() {
  addEventListener("securitypolicyviolation", ({ effectiveDirective, disposition, blockedURI }) => {
    if (effectiveDirective == "connect-src" && disposition == "enforce") barred.add(blockedURI.split("/", 3).join("/"));
  });
  addEventListener("pageshow", ({ persisted }) => persisted && eachForm((form) => form.renew()));
  // Nothing announces a shadow root that an element gets later, so it is found when the visitor comes to it.
  const onArrival = (event: Event) => event.composedPath().forEach((node) => watch((node as Element).shadowRoot));
  for (const type of ["focusin", "pointerdown"]) addEventListener(type, onArrival, { capture: true, passive: true });
  addEventListener("load", () => findShadowRoots(document));
  // Shows the status of the page's own requests, with no need to wrap `fetch` or `XMLHttpRequest`.
  new PerformanceObserver((list) => {
    for (const entry of list.getEntries() as PerformanceResourceTiming[]) {
      if (/fetch|xmlhttp/.test(entry.initiatorType)) eachForm((form) => form.onRequest(entry));
    }
  }).observe({ type: "resource" });
  if (document.readyState == "loading") addEventListener("DOMContentLoaded", () => watch(document));
  else watch(document);
}
