"use client";
// React's entry. Nothing here touches the page before an effect runs, so it renders on a server.
import { createElement, useCallback, useEffect, useRef, useState } from "react";
import { open } from "./connection.js";
import { clearerOf, dataOf, follow, trapField } from "./fields.js";
import { countEvents, signals } from "./signals.js";
export { fingerprint as getFingerprintCached } from "./signals.js";
/** A field that people never see and bots fill in. With `name={null}` it renders nothing. */
export function HoneypotField({ name }) {
    // In a span, since many style sheets give every input a `display`.
    return name === null ? null : createElement("span", { hidden: true }, createElement("input", trapField(name)));
}
const ABUSE_SIGNALS = {
    getSignals: () => signals(),
    getHeaders: () => ({ "x-abuse-signals": JSON.stringify(signals()) }),
};
/** Counts the visitor's events, for a form that you post yourself. It causes no renders. */
export function useAbuseSignals() {
    useEffect(countEvents, []);
    return ABUSE_SIGNALS;
}
const IDLE = { state: "idle", message: "", errors: [] };
/** Sends a form to `action`, answers a challenge if one is set, and gives the state and the errors. */
export function useGatepost(action, options = {}) {
    const { accessKey, tokenUrl, turnstileKey } = options;
    const [view, setView] = useState(IDLE);
    const [trap, setTrap] = useState();
    const formRef = useRef(null);
    const latest = useRef(options);
    const opened = useRef(undefined);
    const pending = useRef(undefined);
    // Strict Mode runs effects twice, which must not fetch two tokens or show two widgets.
    const connected = useCallback(() => {
        const key = JSON.stringify([action, accessKey, tokenUrl, turnstileKey]);
        if (opened.current?.key == key)
            return opened.current.connection;
        const connection = open(action, {
            accessKey,
            tokenUrl,
            turnstileKey,
            get form() {
                return formRef.current;
            },
            get headers() {
                return latest.current.headers;
            },
            onSetup: (setup) => setTrap(setup.trap),
            onChallenge(task) {
                setView({ ...IDLE, state: "checking", message: connection.text("checking") });
                latest.current.onChallenge?.(task);
            },
        });
        opened.current = { key, connection };
        return connection;
    }, [action, accessKey, tokenUrl, turnstileKey]);
    useEffect(() => {
        latest.current = options;
    });
    useEffect(() => void connected(), [connected]);
    const submit = useCallback((fields) => {
        async function send() {
            const connection = connected();
            setView({ ...IDLE, state: "sending", message: connection.text("sending") });
            const result = await connection.submit(fields);
            const message = result.ok ? connection.text("success") : result.message;
            setView({ state: result.ok ? "success" : "error", message, errors: result.errors });
            return result;
        }
        return (pending.current ??= send().finally(() => (pending.current = undefined)));
    }, [connected]);
    const handleSubmit = useCallback(async (event) => {
        event.preventDefault();
        if (pending.current)
            return pending.current;
        const form = (formRef.current = event.currentTarget);
        const clear = clearerOf(form);
        const result = await submit(dataOf(form, event.nativeEvent.submitter));
        clear(result.ok);
        if (result.ok)
            follow(result.next);
        return result;
    }, [submit]);
    const reset = useCallback(() => setView(IDLE), []);
    const fieldErrors = Object.create(null);
    for (const { field, message } of view.errors)
        if (field)
            fieldErrors[field] ??= message;
    const busy = view.state == "sending" || view.state == "checking";
    return { ...view, busy, fieldErrors, trap, formRef, handleSubmit, submit, reset };
}
