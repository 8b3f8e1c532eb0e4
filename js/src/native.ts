// What the browser would do with a form, and undoing what a page did in the belief that it was about to be left.
import { controlsOf, isSubmit, type Control } from "./fields.js";

const GUARD_ATTRIBUTES = ["class", "style", "value", "aria-disabled", "aria-busy"];

/** Where the form posts. An htmx form may have no `action`. */
export const actionOf = (form: HTMLFormElement) =>
  form.getAttribute("action") ?? form.getAttribute("hx-post") ?? form.getAttribute("data-hx-post") ?? "";

/** How the browser would submit `form` by `button`. Fields can hide a form's properties, so it reads attributes. */
export function planOf(form: HTMLFormElement, button?: Control | null) {
  const attribute = (name: string) => button?.getAttribute(`form${name}`) ?? form.getAttribute(name);
  const base = document.querySelector<HTMLBaseElement>("base[target]");
  const target = (attribute("target") ?? base?.target)?.toLowerCase();
  const here = ["_self", window.name.toLowerCase(), ...(top == self ? ["_top", "_parent"] : [])];
  return {
    url: new URL((attribute("action") ?? actionOf(form)) || location.href, document.baseURI),
    // A form that names no method is posted, since a GET would lose the message.
    posts: !/^(get|dialog)$/i.test(attribute("method") ?? ""),
    inThisWindow: !target || here.includes(target),
  };
}

/** Whether a click on `button` submits its form, rather than showing the browser's own validation. */
export const submits = (form: HTMLFormElement, button: Control) =>
  isSubmit(button) && (form.hasAttribute("novalidate") || button.formNoValidate || !form.matches(":invalid"));

/** Make the browser's own post carry the whole message. */
export function allowPost(form: HTMLFormElement) {
  form.setAttribute("method", "post");
  if (controlsOf(form).some(({ type }) => type == "file")) form.setAttribute("enctype", "multipart/form-data");
}

/**
 * Returns a function that puts the controls back as they are now.
 * A double-click guard disables them for good, since it expects the post to replace the page.
 */
export function restorerOf(form: HTMLFormElement, button?: Control | null) {
  const enabled = controlsOf(form).filter((control) => !control.disabled);
  const attributes = GUARD_ATTRIBUTES.map((name) => [name, button?.getAttribute(name)] as const);
  const label = [...(button?.childNodes ?? [])];
  return () => {
    for (const control of enabled) if (control.disabled) control.disabled = false;
    if (!button) return;
    for (const [name, value] of attributes) {
      if (value == null) button.removeAttribute(name);
      // A strict CSP refuses the attribute, and allows the property.
      else if (name == "style") button.style.cssText = value;
      else button.setAttribute(name, value);
    }
    if (label.some((node) => node.parentNode != button)) button.replaceChildren(...label);
  };
}
