import type { Signals } from "./types.js";
/** Start counting the page's events. Calling it again changes nothing. */
export declare function countEvents(): void;
export declare function hash(text: string): string;
/** A hash of the browser's traits, computed once. It is empty where there is no page. */
export declare function fingerprint(): string;
export declare function automationMarks(): string[];
/** The value, as JSON, of the header `x-abuse-signals`. It is empty where there is no page. */
export declare function signals(form?: HTMLFormElement | null): Signals;
