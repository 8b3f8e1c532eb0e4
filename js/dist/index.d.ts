import type { Connection, Options } from "./types.js";
export { trapField } from "./fields.js";
export { fingerprint, signals } from "./signals.js";
export type { Connection, FieldError, Fields, Options, Result, Signals, Task } from "./types.js";
/** Fetch a token for the form at `action`, and start counting events. Call it when the form appears. */
export declare const connect: (action: string, options?: Options) => Connection;
