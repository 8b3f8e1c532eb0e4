// One form on somebody else's page. The script posts it only if neither the page nor the browser has to.
import { lastPostAt, open } from "./connection.js";
import { addedElements } from "./elements.js";
import { clearerOf, controlsOf, dataOf, fieldOf, follow, SIGNALS, TOKEN, type Control } from "./fields.js";
import { actionOf, allowPost, planOf, restorerOf, submits } from "./native.js";
import type { Result, Setup, Texts } from "./types.js";

/** The second click of a double click may come this long after the reply, and find the form empty. */
const DOUBLE_CLICK_MS = 700;

/** Origins that the page's CSP keeps `fetch` from. */
export const barred = new Set<string>();

/** The form of the visitor's last click or submit, as it was then. The page may have posted it. */
let last: { form: HTMLFormElement; at: number; data: FormData } | undefined;

const sameAddress = (one: URL, other: URL) => one.origin + one.pathname == other.origin + other.pathname;

export function protect(form: HTMLFormElement) {
  // An application that rendered the token answers with pages of its own, so the browser posts to it.
  const rendered = form.querySelector<HTMLInputElement>("input[data-gatepost]");
  const added = addedElements(form);
  let trap = rendered ? null : ("_gotcha" as string | null);
  let action = actionOf(form);
  let connection = connect();
  /** A submission is held or under way. */
  let busy = false;
  /** The events being dispatched are those of a held submission. */
  let replaying = false;
  /** The page's own post met a challenge, so its next one answers it in advance. */
  let challenged = false;
  let failed = false;
  let sentAt = 0;
  let proofField = "";
  let restore: (() => void) | undefined;
  /** Changes what the browser is about to post. */
  let amend: ((data: FormData) => void) | undefined;

  function connect() {
    return open(action, {
      form,
      token: rendered?.value,
      tokenUrl: rendered?.dataset.gatepost,
      accessKey: rendered?.dataset.form ?? fieldOf(form, "access_key")?.value,
      turnstileKey: form.dataset.turnstileKey,
      onSetup(setup) {
        trap = setup.trap;
        refresh();
      },
      onChallenge: ({ provider }) => emit("challenge", { provider }) && say("checking"),
    });
  }

  function emit(name: string, detail: unknown) {
    const options = { detail, bubbles: true, cancelable: true, composed: true };
    return form.dispatchEvent(new CustomEvent(`gatepost:${name}`, options));
  }

  function say(state?: keyof Texts, text?: string) {
    const line = added.status();
    line.dataset.gatepostStatus = state ?? "";
    line.textContent = state ? form.getAttribute(`data-gatepost-${state}`) || text || connection.text(state) : "";
  }

  /** Bring the hidden fields up to date, before anything reads them. */
  function refresh() {
    if (action != actionOf(form)) {
      action = actionOf(form);
      connection = connect();
    }
    const data = new FormData();
    connection.stamp(data);
    added.setTrap(trap);
    for (const name of [TOKEN, SIGNALS]) added.setField(name, (data.get(name) as string) ?? "");
    added.setLanguage();
  }

  /** A page's own code cannot answer a 428, and a challenge page cannot carry files or passwords. */
  function needsProof({ challenge }: Setup) {
    const uncarried = rendered && controlsOf(form).some(({ type, value }) => /file|password/.test(type) && value);
    return challenged || connection.hasty() || (!!uncarried && challenge.provider == "altcha");
  }

  /** Keep a submission from the page until the hidden fields are fit to be sent, and then repeat it. */
  async function hold(repeat: () => void) {
    busy = true;
    const proof = await connection.prepare(needsProof);
    if (proof) added.setField((proofField = proof[0]), proof[1]);
    say();
    busy = challenged = false;
    replaying = true;
    try {
      repeat();
    } finally {
      replaying = false;
    }
  }

  /** Runs before the page's handlers, for a submit event or a click on one of the form's buttons. */
  function before(event: Event, button: Control | null) {
    refresh();
    const clicked = event.type == "click";
    const { url, posts } = planOf(form, button);
    const ours = posts && sameAddress(url, connection.target) && (!clicked || submits(form, button!));
    if (ours && !replaying && event.cancelable) {
      const repeated = busy || Math.abs(Date.now() - sentAt) < DOUBLE_CLICK_MS;
      // An answer works once.
      if (proofField && !repeated) added.setField(proofField, "");
      if (repeated || !connection.ready(needsProof)) {
        event.preventDefault();
        event.stopImmediatePropagation();
        const submit = () => HTMLFormElement.prototype.requestSubmit.call(form, button?.form ? button : null);
        if (!repeated) hold(clicked ? () => button!.click() : submit);
        return;
      }
    }
    restore ??= restorerOf(form, button);
    setTimeout(() => (restore = undefined));
    last = { form, at: performance.now(), data: dataOf(form, button) };
  }

  /** Runs after the page's handlers. */
  function after(event: SubmitEvent) {
    const button = event.submitter as Control | null;
    const { url, posts, inThisWindow } = planOf(form, button);
    const ours = posts && sameAddress(url, connection.target);
    if (ours && !rendered && inThisWindow && !event.defaultPrevented) {
      event.preventDefault();
      return send(dataOf(form, button), button);
    }
    // Whoever else posts the form spends the token, and the page may stay open for another message.
    setTimeout(() => {
      amend = undefined;
      connection.renew();
    });
    if (event.defaultPrevented) {
      if (ours && failed) offerToSend(button);
    } else if (ours) {
      if (!rendered) allowPost(form);
    } else if (!posts || url.origin != connection.target.origin) {
      amend = (data) => [TOKEN, SIGNALS, ...added.names()].forEach((name) => data.delete(name));
    } else if (!rendered) {
      // Another form on the same server would take this token for a forgery.
      amend = (data) => data.delete(TOKEN);
    }
  }

  /** A guard that cancels every submit but the first looks like the page's validation, so the visitor decides. */
  function offerToSend(button: Control | null) {
    const line = added.status();
    if (line.querySelector("button")) return;
    const offer = Object.assign(document.createElement("button"), { type: "button" });
    offer.textContent = connection.text("again");
    offer.onclick = () => busy || hold(() => send(dataOf(form, button), button));
    line.append(" ", offer);
  }

  async function send(data: FormData, button?: Control | null) {
    const undoGuard = restore;
    last = undefined;
    if (busy) return;
    if (!emit("submit", { data })) return undoGuard?.();
    busy = true;
    say("sending");
    const clear = clearerOf(form);
    const result = await connection.send(data);
    busy = false;
    failed = !result.ok;
    undoGuard?.();
    say();
    const leftToBrowser = result.status == 428 || (!result.status && barred.has(connection.target.origin));
    const ourTurn = !leftToBrowser && emit(result.ok ? "success" : "error", result);
    clear(ourTurn && result.ok);
    if (leftToBrowser) postNatively(button);
    else if (ourTurn) report(result);
  }

  /** The browser gets the challenge page, if one is due. */
  function postNatively(button?: Control | null) {
    allowPost(form);
    amend = (data) => button?.name && data.append(button.name, button.value);
    HTMLFormElement.prototype.submit.call(form);
    amend = undefined;
  }

  function report(result: Result) {
    if (result.ok) {
      sentAt = Date.now();
      say("success");
      follow(result.next);
    } else {
      say("error", result.message);
      added.markFaulty(result.errors);
    }
  }

  /** Told of each finished request. If the page's own post was held for a challenge, this finishes the job. */
  function onRequest({ name, startTime, responseStatus }: PerformanceResourceTiming) {
    if (last?.form != form || startTime < last.at || lastPostAt >= last.at) return;
    if (!sameAddress(new URL(name), connection.target)) return;
    if (responseStatus != 428) connection.renew();
    else if (rendered) challenged = true;
    else send(last.data);
  }

  form.addEventListener("input", () => {
    sentAt = 0;
    refresh();
  });
  form.addEventListener("formdata", ({ formData }) => {
    connection.stamp(formData);
    amend?.(formData);
  });
  refresh();
  added.status();
  return { before, after, onRequest, renew: () => connection.renew() };
}
