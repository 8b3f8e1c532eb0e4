// The package's entry for any page or framework. Importing it does nothing, so it is safe on a server.
import { open } from "./connection.js";
import type { Connection, Options } from "./types.js";

export { trapField } from "./fields.js";
export { fingerprint, signals } from "./signals.js";
export type { Connection, FieldError, Fields, Options, Result, Signals, Task } from "./types.js";

/** Fetch a token for the form at `action`, and start counting events. Call it when the form appears. */
export const connect: (action: string, options?: Options) => Connection = open;
