// The package's entry for any page or framework. Importing it does nothing, so it is safe on a server.
import { open } from "./connection.js";
export { trapField } from "./fields.js";
export { fingerprint, signals } from "./signals.js";
/** Fetch a token for the form at `action`, and start counting events. Call it when the form appears. */
export const connect = open;
