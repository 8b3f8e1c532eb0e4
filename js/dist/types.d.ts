/** What the server sends, and what the package's functions take and give. */
export interface Puzzle {
    parameters: {
        nonce: string;
        salt: string;
        cost: number;
        keyLength: number;
        keyPrefix: string;
    };
    signature: string;
}
/** What releases a held message. The answer is posted in `field`. */
export interface Task {
    provider: "altcha" | "turnstile" | "recaptcha" | "hcaptcha";
    field: string;
    puzzle?: Puzzle;
    site_key?: string;
    action?: string;
    version?: "v2" | "invisible" | "v3";
    texts?: {
        working?: string;
        done?: string;
    };
}
export type Texts = Record<"sending" | "checking" | "success" | "error" | "again", string>;
/** The reply of the token route. */
export interface Setup {
    token: string;
    trap: string | null;
    min_seconds: number;
    renew_seconds: number;
    always: boolean;
    challenge: Task;
    thanks?: string;
    /** The language of `texts`, if the page or the form names one that the server has. */
    language?: string;
    texts?: Partial<Texts>;
}
export interface FieldError {
    code: string;
    field?: string | null;
    message: string;
}
export interface Result {
    ok: boolean;
    /** 0 if no reply came. */
    status: number;
    message: string;
    errors: FieldError[];
    id?: string;
    /** The owner's thank-you page, if there is one. */
    next?: string;
    challenge?: Task;
}
export type Fields = FormData | Record<string, unknown>;
export type Signals = Record<string, number | string | string[]>;
export interface Options {
    /** Where a vendor's widget appears, and whose `lang` counts. By default, the page. */
    form?: HTMLFormElement | null;
    /** Names the form where the address does not. */
    accessKey?: string;
    turnstileKey?: string;
    /** Where the token comes from, when the post goes to your own backend. */
    tokenUrl?: string;
    /** Sent with each post, such as an application's CSRF header. */
    headers?: Record<string, string>;
    onChallenge?(task: Task): void;
}
export interface Connection {
    /** Post a message, answering a challenge if one is set. It never rejects. */
    submit(fields: Fields): Promise<Result>;
}
