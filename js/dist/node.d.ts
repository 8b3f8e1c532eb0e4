import type { FieldError, Fields, Task } from "./types.js";
export type { FieldError, Fields, Task } from "./types.js";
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
/**
 * Ask for a verdict. If the server gives none in time, the message is accepted with `failedOpen` set, and `onError`
 * is told why: an outage must not lose real messages. It never rejects.
 */
export declare function check(options: CheckOptions): Promise<Verdict>;
/**
 * The reply that `useGatepost` and `connect` understand: 428 for a challenge, an error for a refusal, else success.
 * Spam gets the same success as a real message, so that a bot learns nothing.
 */
export declare function toResponse({ action, challenge, errors, retry_after }: Verdict): Response;
