import type { ReactElement, RefObject, SyntheticEvent } from "react";
import type { FieldError, Fields, Options, Result, Signals } from "./types.js";
export { fingerprint as getFingerprintCached } from "./signals.js";
export type { FieldError, Fields, Result, Signals } from "./types.js";
/** A field that people never see and bots fill in. With `name={null}` it renders nothing. */
export declare function HoneypotField({ name }: {
    name?: string | null;
}): ReactElement | null;
export interface AbuseSignals {
    getSignals(): Signals;
    /** The header that carries them, for your own `fetch`. */
    getHeaders(): {
        "x-abuse-signals": string;
    };
}
/** Counts the visitor's events, for a form that you post yourself. It causes no renders. */
export declare function useAbuseSignals(): AbuseSignals;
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
/** Sends a form to `action`, answers a challenge if one is set, and gives the state and the errors. */
export declare function useGatepost(action: string, options?: Omit<Options, "form">): GatepostForm;
