// What tells a person from a program: counts of events, marks of automation, and a hash of the browser.
import type { Signals } from "./types.js";

const DRIVERS = /^(cdc_|_phantom$|callPhantom$|__nightmare$|_selenium|domAutomation)/;
const KINDS = {
  pointermove: "pointer",
  click: "pointer",
  keydown: "key",
  touchstart: "touch",
  scroll: "scroll",
  focusin: "focus",
  paste: "paste",
  input: "input",
} as const;

const counts = { pointer: 0, key: 0, touch: 0, scroll: 0, focus: 0, paste: 0, input: 0 };
let firstKey = 0;
let lastKey = 0;
let print = "";

function count(event: Event) {
  if (!event.isTrusted) return;
  const kind = KINDS[event.type as keyof typeof KINDS];
  counts[kind]++;
  if (kind == "key") lastKey = event.timeStamp;
  firstKey ||= lastKey;
}

/** Start counting the page's events. Calling it again changes nothing. */
export function countEvents() {
  for (const type in KINDS) addEventListener(type, count, { capture: true, passive: true });
}

export function hash(text: string) {
  let [a, b] = [17, 31];
  for (let i = 0; i < text.length; i++) {
    a = Math.imul(a ^ text.charCodeAt(i), 0x9e3779b1) ^ (b >>> 15);
    b = Math.imul(b ^ a, 0x85ebca6b) ^ (a >>> 13);
  }
  return (a >>> 0).toString(36) + (b >>> 0).toString(36);
}

/** A hash of the browser's traits, computed once. It is empty where there is no page. */
export function fingerprint(): string {
  if (print || !globalThis.document) return print;
  const { userAgent, languages, hardwareConcurrency, maxTouchPoints } = navigator;
  const zone = new Date().getTimezoneOffset();
  const traits = [userAgent, languages, hardwareConcurrency, maxTouchPoints, screen.width, screen.height, zone];
  // With the host in it, one browser has another hash on every site.
  return (print = hash(location.host + traits));
}

export function automationMarks() {
  const marks = navigator.webdriver ? ["webdriver"] : [];
  if (Object.keys(window).some((name) => DRIVERS.test(name))) marks.push("driver");
  return marks;
}

/** The value, as JSON, of the header `x-abuse-signals`. It is empty where there is no page. */
export function signals(form?: HTMLFormElement | null): Signals {
  if (!globalThis.document) return {};
  const boxes = [...(form?.querySelectorAll("textarea") ?? [])];
  return {
    ...counts,
    input: counts.input || boxes.filter((box) => box.value != box.defaultValue).length,
    typingMs: Math.round((lastKey - firstKey) / 100) * 100,
    automation: automationMarks(),
    fingerprintHash: fingerprint(),
  };
}
