"use client";
// React's entry. Nothing here touches the page before an effect runs, so it renders on a server.
import { createElement, useCallback, useEffect, useRef, useState } from "react";
import type { ReactElement, RefObject, SyntheticEvent } from "react";
import { open } from "./connection.js";
import { clearerOf, dataOf, follow, trapField, type Control } from "./fields.js";
import { countEvents, signals } from "./signals.js";
import type { FieldError, Fields, Options, Result, Signals } from "./types.js";

export { fingerprint as getFingerprintCached } from "./signals.js";
export type { FieldError, Fields, Result, Signals } from "./types.js";

/** A field that people never see and bots fill in. With `name={null}` it renders nothing. */
export function HoneypotField({ name }: { name?: string | null }): ReactElement | null {
  // In a span, since many style sheets give every input a `display`.
  return name === null ? null : createElement("span", { hidden: true }, createElement("input", trapField(name)));
}

export interface AbuseSignals {
  getSignals(): Signals;
  /** The header that carries them, for your own `fetch`. */
  getHeaders(): { "x-abuse-signals": string };
}

const ABUSE_SIGNALS: AbuseSignals = {
  getSignals: () => signals(),
  getHeaders: () => ({ "x-abuse-signals": JSON.stringify(signals()) }),
};

/** Counts the visitor's events, for a form that you post yourself. It causes no renders. */
export function useAbuseSignals(): AbuseSignals {
  useEffect(countEvents, []);
  return ABUSE_SIGNALS;
}

export type State = "idle" | "sending" | "checking" | "success" | "error";

export interface GatepostForm {
  state: State;
  /** Whether a message is on its way. */
  busy: boolean;
  /** What to tell the visitor in this state. */
  message: string;
  errors: FieldError[];
  /** The first error of each faulty field, by the field's name. */
  fieldErrors: Record<string, string | undefined>;
  /** The name that the form's policy gives its trap, for `HoneypotField`. */
  trap: string | null | undefined;
  /** For the form's `ref`: a vendor's widget appears there, and its `lang` counts. */
  formRef: RefObject<HTMLFormElement | null>;
  /** For the form's `onSubmit`. On success it clears the form, and goes to the thank-you page if there is one. */
  handleSubmit(event: SyntheticEvent<HTMLFormElement>): Promise<Result>;
  /** Send any fields, and leave the page alone. It never rejects. */
  submit(fields: Fields): Promise<Result>;
  /** Go back to `idle`. */
  reset(): void;
}

const IDLE = { state: "idle" as State, message: "", errors: [] as FieldError[] };

/** Sends a form to `action`, answers a challenge if one is set, and gives the state and the errors. */
export function useGatepost(action: string, options: Omit<Options, "form"> = {}): GatepostForm {
  const { accessKey, tokenUrl, turnstileKey } = options;
  const [view, setView] = useState(IDLE);
  const [trap, setTrap] = useState<string | null>();
  const formRef = useRef<HTMLFormElement>(null);
  const latest = useRef(options);
  const opened = useRef<{ key: string; connection: ReturnType<typeof open> }>(undefined);
  const pending = useRef<Promise<Result>>(undefined);

  // Strict Mode runs effects twice, which must not fetch two tokens or show two widgets.
  const connected = useCallback(() => {
    const key = JSON.stringify([action, accessKey, tokenUrl, turnstileKey]);
    if (opened.current?.key == key) return opened.current.connection;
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

  const submit = useCallback(
    (fields: Fields) => {
      async function send() {
        const connection = connected();
        setView({ ...IDLE, state: "sending", message: connection.text("sending") });
        const result = await connection.submit(fields);
        const message = result.ok ? connection.text("success") : result.message;
        setView({ state: result.ok ? "success" : "error", message, errors: result.errors });
        return result;
      }
      return (pending.current ??= send().finally(() => (pending.current = undefined)));
    },
    [connected],
  );

  const handleSubmit = useCallback(
    async (event: SyntheticEvent<HTMLFormElement>) => {
      event.preventDefault();
      if (pending.current) return pending.current;
      const form = (formRef.current = event.currentTarget);
      const clear = clearerOf(form);
      const result = await submit(dataOf(form, (event.nativeEvent as SubmitEvent).submitter as Control | null));
      clear(result.ok);
      if (result.ok) follow(result.next);
      return result;
    },
    [submit],
  );

  const reset = useCallback(() => setView(IDLE), []);
  const fieldErrors: GatepostForm["fieldErrors"] = Object.create(null);
  for (const { field, message } of view.errors) if (field) fieldErrors[field] ??= message;
  const busy = view.state == "sending" || view.state == "checking";
  return { ...view, busy, fieldErrors, trap, formRef, handleSubmit, submit, reset };
}
