// One form's dealings with the server: its token, its posts, and the challenges that they meet.
import { asFormData, contentOf, fieldOf, LANGUAGE, languageOf, SIGNALS, TOKEN } from "./fields.js";
import { automationMarks, countEvents, hash, signals } from "./signals.js";
import type { Fields, Options, Result, Setup, Task, Texts } from "./types.js";

/** The end of a form's address. What comes before it is the path that the server is hosted under. */
const ROUTE = /\/((f|v1\/f|p\/[^/]+\/f|ajax|submit)\/[^/]+|(api\/)?submit)\/?$/;
const ENGLISH: Texts = {
  sending: "Sending…",
  checking: "One moment… If a check appears, please complete it.",
  success: "Thank you. Your message has been sent.",
  error: "Your message was not sent. Please check your connection and try again.",
  again: "Send again",
};

/** Where this code came from. `embed.js` fills it in, and a bundler needs no help. */
export const home = { folder: "", loadChallenge: () => import("./challenge.js") };

/** When any connection last posted, by `performance.now()`. */
export let lastPostAt = 0;

export interface FormOptions extends Options {
  /** A token that the application rendered into the page. */
  token?: string;
  onSetup?(setup: Setup): void;
}

/** A form's address, as the server's own address and the route under it. */
function split(target: URL) {
  const path = target.origin + target.pathname;
  const from = home.folder && path.startsWith(home.folder) ? home.folder.length - 1 : target.origin.length;
  const found = path.slice(from).search(ROUTE);
  const end = found < 0 ? target.origin.length : from + found;
  return [path.slice(0, end), path.slice(end)];
}

export function open(action: string, options: FormOptions = {}) {
  const { accessKey, tokenUrl } = options;
  const target = new URL(action, document.baseURI);
  const [server, route] = split(target);
  const began = Date.now();
  let token = options.token ?? "";
  let arrived = 0;
  let renewed = 0;
  let loadedLanguage = "";
  let setup: Setup | undefined;
  let loading: Promise<void> | undefined;
  let widget: Promise<() => Promise<string>> | undefined;

  const language = () => (options.form && fieldOf(options.form, LANGUAGE)?.value) || languageOf(options.form);
  const text = (name: keyof Texts) => setup?.texts?.[name] || ENGLISH[name];
  const ownWidget = () => options.form?.querySelector(".cf-turnstile,.g-recaptcha,.h-captcha,altcha-widget");
  const stale = () => !setup || Date.now() - renewed > setup.renew_seconds * 1000 || loadedLanguage != language();
  const renew = () => (loading ??= load().catch(() => {}).finally(() => (loading = undefined)));

  function address(name: string) {
    const source = new URL(tokenUrl ?? `${server}/token`, document.baseURI);
    const url = new URL(name + source.search, source);
    // A token that follows another keeps its age, so a renewal is never "too fast".
    const query = { action: !tokenUrl && route, form: accessKey, after: token, language: language() };
    for (const [key, value] of Object.entries(query)) if (value) url.searchParams.set(key, value);
    return url;
  }

  async function load() {
    loadedLanguage = language();
    const reply = await fetch(address("token"), { signal: AbortSignal.timeout(4000) });
    if (!reply.ok) return;
    setup = (await reply.json()) as Setup;
    renewed = Date.now();
    arrived ||= token ? began : renewed;
    token = setup.token;
    options.onSetup?.(setup);
    if (setup.always && setup.challenge.provider != "altcha" && !ownWidget()) prover(setup.challenge).catch(() => {});
  }

  function resetOwnWidget() {
    const name = setup?.challenge.provider.replace(/^re/, "gre") ?? "";
    try {
      (name == "altcha" ? ownWidget() : Reflect.get(window, name)).reset();
    } catch {}
  }

  async function prover(task: Task) {
    const code = await home.loadChallenge();
    if (task.provider == "altcha") return () => code.solve(task.puzzle ?? address("puzzle"));
    const site_key = (task.provider == "turnstile" && options.turnstileKey) || task.site_key;
    widget ??= code.widget({ ...task, site_key }, options.form ?? document.body);
    widget.catch(() => (widget = undefined));
    return widget;
  }

  /** The field that answers a challenge, or nothing if it cannot be answered here. */
  async function prove(task: Task): Promise<[string, string] | undefined> {
    options.onChallenge?.(task);
    try {
      return [task.field, await (await prover(task))()];
    } catch {}
  }

  /** How much longer to wait, since the time that the first token spent on the network is not the visitor's haste. */
  const owed = (now = Date.now()) =>
    setup ? Math.min(setup.min_seconds * 1000, now - began) - Math.max(0, now - arrived) : 0;

  /** Whether to answer a challenge before the post. `wanted` is the caller's own reason to. */
  const proofDue = (wanted?: (setup: Setup) => boolean) => setup && !ownWidget() && (setup.always || wanted?.(setup));

  /** Wait for the token, and answer a challenge if one is due. */
  async function prepare(wanted?: (setup: Setup) => boolean) {
    await (stale() ? renew() : loading);
    const due = proofDue(wanted);
    await new Promise((resume) => setTimeout(resume, owed()));
    if (due) return prove(setup!.challenge);
  }

  function stamp(data: FormData) {
    if (token) data.set(TOKEN, token);
    data.set(SIGNALS, JSON.stringify(signals(options.form)));
    if (!data.get(LANGUAGE) && language()) data.set(LANGUAGE, language());
  }

  async function post(data: FormData): Promise<Result> {
    const headers: Record<string, string> = { accept: "application/json", ...options.headers };
    // If a reply is lost, sending the same message again makes no second copy.
    if (token) headers["idempotency-key"] = token + hash(contentOf(data, setup?.challenge.field));
    // A post that is too large or over the rate limit is refused before its fields are read.
    if (setup?.language) headers["content-language"] = setup.language;
    const result = { ok: false, status: 0, message: "", errors: [] };
    lastPostAt = performance.now();
    try {
      const reply = await fetch(target, { method: "POST", body: data, headers });
      result.status = reply.status;
      return { ...result, ...(await reply.json()), ok: reply.ok, status: reply.status };
    } catch {
      return result;
    }
  }

  /** Post what has been prepared, and once more if that meets a challenge. */
  async function send(data: FormData): Promise<Result> {
    if (accessKey && !tokenUrl) data.set("access_key", accessKey);
    stamp(data);
    let result = await post(data);
    const proof = result.status == 428 && result.challenge && (await prove(result.challenge));
    if (proof) {
      data.set(...proof);
      result = await post(data);
    }
    if (result.ok) renew();
    // The token of the site's own widget is spent, unless the fields were at fault.
    if (result.status != 422 && ownWidget()) resetOwnWidget();
    const page = `${result.next}`.split("?language=")[0];
    if (page == setup?.thanks || page == `${server}/thanks`) delete result.next;
    return { ...result, message: result.message || text(result.ok ? "success" : "error") };
  }

  async function submit(fields: Fields) {
    const data = asFormData(fields);
    const proof = await prepare();
    if (proof) data.set(...proof);
    return send(data);
  }

  countEvents();
  renew();
  return {
    target,
    submit,
    send,
    prepare,
    stamp,
    renew,
    text,
    /** Whether `prepare` has nothing to do. */
    ready: (wanted?: (setup: Setup) => boolean) => !stale() && !loading && owed() <= 0 && !proofDue(wanted),
    /** Whether a post now is sure to be challenged as too fast. A program's haste is left for the server to see. */
    hasty: () => !!setup && Date.now() - began < setup.min_seconds * 1000 && !automationMarks().length,
  };
}
