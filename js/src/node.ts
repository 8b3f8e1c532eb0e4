// The entry for your own backend: ask a Gatepost server for a verdict on the fields that you received.
import type { FieldError, Fields, Task } from "./types.js";

export type { FieldError, Fields, Task } from "./types.js";

/** The headers that the gates read. Cookies and credentials stay with you. */
const FORWARDED = /^(accept(-language)?|formspree-session-data|host|origin|referer|sec-fetch-.*|user-agent|x-abuse-signals)$/;
/** A sender can provoke these statuses with what they post, so failing open on them would let anything through. */
const UNREADABLE = [400, 413, 422];
const ACTIONS = ["accept", "challenge", "spam", "reject"];
const NO_VERDICT = { id: null, score: 0, content_score: null, findings: [] };

export interface CheckOptions {
  /** The server's address, such as `https://forms.example.com`. */
  server: string;
  /** The form's slug. */
  form: string;
  /** An API key, best one with the role `checker`. */
  key: string;
  /** All that was posted, with the trap, the token and the signals. Files are left out of the check. */
  fields: Fields | URLSearchParams;
  /** The visitor's address, from a source that you trust. */
  ip?: string | null;
  /** The visitor's request headers. */
  headers?: Headers | Record<string, string | string[] | undefined>;
  /** The time limit for the whole call. The default is 3000. */
  timeoutMs?: number;
  /** Told why a check gave no verdict. The default is `console.warn`. */
  onError?(error: Error): void;
}

export interface Finding {
  id: string;
  points: number;
  detail: string;
}

export interface Verdict {
  /** The submission's id in the console, if it was stored. */
  id: string | null;
  action: "accept" | "challenge" | "spam" | "reject";
  reason: string | null;
  /** For `accept`: what the message may be all the same. Deliver it with a warning, and send no auto-reply. */
  caution?: "pitch" | "scam" | null;
  score: number;
  content_score: number | null;
  findings: Finding[];
  /** For `challenge`: what the page must answer. */
  challenge?: Task;
  /** For `reject`. */
  errors?: FieldError[];
  retry_after?: number | null;
  /** The server gave no verdict, so the message was accepted unchecked. */
  failedOpen: boolean;
  /** Why there was no verdict. */
  error?: string;
}

function textFields(fields: CheckOptions["fields"]) {
  const isFile = (value: unknown) => value instanceof Blob;
  if (!(Symbol.iterator in fields)) return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isFile(value)));
  const values = new Map<string, unknown[]>();
  for (const [name, value] of fields as Iterable<[string, unknown]>) {
    if (!isFile(value)) (values.get(name) ?? values.set(name, []).get(name)!).push(value);
  }
  return Object.fromEntries([...values].map(([name, all]) => [name, all.length > 1 ? all : all[0]]));
}

function forwarded(headers: CheckOptions["headers"] = {}) {
  const given = Symbol.iterator in headers ? [...(headers as Headers)] : Object.entries(headers);
  const named = given.filter(([, value]) => value != null).map(([name, value]) => [name.toLowerCase(), `${value}`]);
  return Object.fromEntries(named.filter(([name]) => FORWARDED.test(name)));
}

/**
 * Ask for a verdict. If the server gives none in time, the message is accepted with `failedOpen` set, and `onError`
 * is told why: an outage must not lose real messages. It never rejects.
 */
export async function check(options: CheckOptions): Promise<Verdict> {
  const { server, form, key, ip, timeoutMs = 3000, onError = (error) => console.warn(error.message) } = options;
  let verdict: Verdict = { ...NO_VERDICT, action: "accept", reason: "unavailable", failedOpen: true };
  const refusal: Verdict = { ...NO_VERDICT, action: "reject", reason: "unreadable", failedOpen: false };
  let body: string | undefined;
  let cause: string;
  try {
    body = JSON.stringify({ fields: textFields(options.fields), ip: ip || undefined, headers: forwarded(options.headers) });
    const reply = await fetch(`${server.replace(/\/+$/, "")}/api/v1/forms/${encodeURIComponent(form)}/check`, {
      method: "POST",
      headers: { authorization: `Bearer ${key}`, "content-type": "application/json" },
      body,
      redirect: "manual",
      signal: AbortSignal.timeout(timeoutMs),
    });
    if (UNREADABLE.includes(reply.status)) verdict = refusal;
    const answer = await reply.json().catch((error) => {
      if (error.name != "SyntaxError") throw error;
    });
    if (reply.ok && ACTIONS.includes(answer?.action)) return { ...answer, failedOpen: false };
    cause = `the server answered ${reply.status} with ${typeof answer?.detail == "string" ? `“${answer.detail}”` : "no verdict"}`;
  } catch (thrown) {
    const error = thrown as Error & { cause?: { code?: string } };
    if (!body) verdict = refusal;
    cause = error.name == "TimeoutError" ? `no reply within ${timeoutMs} ms` : (error.cause?.code ?? error.message);
  }
  const error = `Gatepost ${verdict.failedOpen ? "accepted a message unchecked" : "refused a message unchecked"}: ${cause}`;
  onError(new Error(error));
  return { ...verdict, error };
}

function problem(status: number, message: string, more: object, headers?: Record<string, string>) {
  return Response.json({ ok: false, success: false, status, message, errors: [], ...more }, { status, headers });
}

/**
 * The reply that `useGatepost` and `connect` understand: 428 for a challenge, an error for a refusal, else success.
 * Spam gets the same success as a real message, so that a bot learns nothing.
 */
export function toResponse({ action, challenge, errors = [], retry_after }: Verdict): Response {
  if (action == "challenge" && challenge) {
    const message = "One quick check is needed before this message is delivered.";
    return problem(428, message, { error: { code: "CHALLENGE_REQUIRED", message }, challenge });
  }
  if (action != "reject") return Response.json({ ok: true, success: true });
  if (retry_after) {
    const message = "Too many messages have come from your network. Please try again later.";
    return problem(429, message, {}, { "retry-after": `${retry_after}` });
  }
  const sentences = errors.map(({ field, message }) => (field ? `“${field}” ${message}.` : message));
  const refused = "Your message was not accepted. Please try again, or reach the site in another way.";
  return problem(errors.length ? 422 : 403, sentences.join(" ") || refused, { errors });
}
