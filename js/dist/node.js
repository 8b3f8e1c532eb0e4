/** The headers that the gates read. Cookies and credentials stay with you. */
const FORWARDED = /^(accept(-language)?|formspree-session-data|host|origin|referer|sec-fetch-.*|user-agent|x-abuse-signals)$/;
/** A sender can provoke these statuses with what they post, so failing open on them would let anything through. */
const UNREADABLE = [400, 413, 422];
const ACTIONS = ["accept", "challenge", "spam", "reject"];
const NO_VERDICT = { id: null, score: 0, content_score: null, findings: [] };
function textFields(fields) {
    const isFile = (value) => value instanceof Blob;
    if (!(Symbol.iterator in fields))
        return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isFile(value)));
    const values = new Map();
    for (const [name, value] of fields) {
        if (!isFile(value))
            (values.get(name) ?? values.set(name, []).get(name)).push(value);
    }
    return Object.fromEntries([...values].map(([name, all]) => [name, all.length > 1 ? all : all[0]]));
}
function forwarded(headers = {}) {
    const given = Symbol.iterator in headers ? [...headers] : Object.entries(headers);
    const named = given.filter(([, value]) => value != null).map(([name, value]) => [name.toLowerCase(), `${value}`]);
    return Object.fromEntries(named.filter(([name]) => FORWARDED.test(name)));
}
/**
 * Ask for a verdict. If the server gives none in time, the message is accepted with `failedOpen` set, and `onError`
 * is told why: an outage must not lose real messages. It never rejects.
 */
export async function check(options) {
    const { server, form, key, ip, timeoutMs = 3000, onError = (error) => console.warn(error.message) } = options;
    let verdict = { ...NO_VERDICT, action: "accept", reason: "unavailable", failedOpen: true };
    const refusal = { ...NO_VERDICT, action: "reject", reason: "unreadable", failedOpen: false };
    let body;
    let cause;
    try {
        body = JSON.stringify({ fields: textFields(options.fields), ip: ip || undefined, headers: forwarded(options.headers) });
        const reply = await fetch(`${server.replace(/\/+$/, "")}/api/v1/forms/${encodeURIComponent(form)}/check`, {
            method: "POST",
            headers: { authorization: `Bearer ${key}`, "content-type": "application/json" },
            body,
            redirect: "manual",
            signal: AbortSignal.timeout(timeoutMs),
        });
        if (UNREADABLE.includes(reply.status))
            verdict = refusal;
        const answer = await reply.json().catch((error) => {
            if (error.name != "SyntaxError")
                throw error;
        });
        if (reply.ok && ACTIONS.includes(answer?.action))
            return { ...answer, failedOpen: false };
        cause = `the server answered ${reply.status} with ${typeof answer?.detail == "string" ? `“${answer.detail}”` : "no verdict"}`;
    }
    catch (thrown) {
        const error = thrown;
        if (!body)
            verdict = refusal;
        cause = error.name == "TimeoutError" ? `no reply within ${timeoutMs} ms` : (error.cause?.code ?? error.message);
    }
    const error = `Gatepost ${verdict.failedOpen ? "accepted a message unchecked" : "refused a message unchecked"}: ${cause}`;
    onError(new Error(error));
    return { ...verdict, error };
}
function problem(status, message, more, headers) {
    return Response.json({ ok: false, success: false, status, message, errors: [], ...more }, { status, headers });
}
/**
 * The reply that `useGatepost` and `connect` understand: 428 for a challenge, an error for a refusal, else success.
 * Spam gets the same success as a real message, so that a bot learns nothing.
 */
export function toResponse({ action, challenge, errors = [], retry_after }) {
    if (action == "challenge" && challenge) {
        const message = "One quick check is needed before this message is delivered.";
        return problem(428, message, { error: { code: "CHALLENGE_REQUIRED", message }, challenge });
    }
    if (action != "reject")
        return Response.json({ ok: true, success: true });
    if (retry_after) {
        const message = "Too many messages have come from your network. Please try again later.";
        return problem(429, message, {}, { "retry-after": `${retry_after}` });
    }
    const sentences = errors.map(({ field, message }) => (field ? `“${field}” ${message}.` : message));
    const refused = "Your message was not accepted. Please try again, or reach the site in another way.";
    return problem(errors.length ? 422 : 403, sentences.join(" ") || refused, { errors });
}
