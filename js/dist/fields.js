export const TOKEN = "_gatepost_token";
export const SIGNALS = "_gatepost_signals";
export const LANGUAGE = "_language";
/** The attributes of a trap input. */
export const trapField = (name = "_gotcha") => ({
    name,
    type: "text",
    hidden: true,
    tabIndex: -1,
    autoComplete: "off",
    "data-1p-ignore": "",
    "data-bwignore": "",
    "data-lpignore": "true",
});
/** A form's controls, with those that join it by a `form` attribute. A field named "elements" hides the property. */
export const controlsOf = (form) => [...Reflect.get(HTMLFormElement.prototype, "elements", form)];
export const fieldOf = (form, name) => controlsOf(form).find((one) => one.name == name);
export const isSubmit = (button) => button?.type == "submit" || button?.type == "image";
export function dataOf(form, button) {
    const data = new FormData(form, isSubmit(button) && button.form == form ? button : null);
    // A double-click guard has disabled the button by now, which leaves it out.
    if (button?.type == "submit" && button.name && !data.has(button.name))
        data.append(button.name, button.value);
    return data;
}
/** Left to itself, `append` would send a `FileList` or a nested object as "[object …]". */
export function asFormData(fields) {
    const data = new FormData();
    for (const [name, value] of fields instanceof FormData ? fields : Object.entries(fields)) {
        for (const item of value instanceof FileList ? value : [value ?? []].flat()) {
            data.append(name, item?.constructor == Object ? JSON.stringify(item) : item);
        }
    }
    return data;
}
/** A text that differs when what the visitor wrote differs. */
export function contentOf(data, proofField) {
    const written = [...data].filter(([name]) => ![TOKEN, SIGNALS, LANGUAGE, proofField].includes(name));
    return JSON.stringify(written.map(([name, value]) => [name, value instanceof File ? [value.name, value.size] : value]));
}
/** Returns a function that clears the form, unless the visitor has changed it since this call. */
export function clearerOf(form) {
    const root = form.getRootNode();
    let edited = false;
    const note = ({ target }) => {
        edited ||= target.form == form || form.contains(target);
    };
    root.addEventListener("input", note, true);
    return (wanted) => {
        root.removeEventListener("input", note, true);
        // A field named "reset" hides the form's own method.
        if (wanted && !edited)
            HTMLFormElement.prototype.reset.call(form);
    };
}
/** The nearest `lang`, through any shadow roots. */
export function languageOf(element) {
    if (!element)
        return document.documentElement.lang;
    return element.closest("[lang]")?.getAttribute("lang") ?? languageOf(element.getRootNode().host);
}
/** Go to the owner's thank-you page, if there is one. */
export function follow(next) {
    if (next && /^https?:/.test(next))
        location.assign(next);
}
