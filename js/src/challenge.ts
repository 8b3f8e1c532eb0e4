// Answering a challenge: the built-in proof of work (ALTCHA v2), or a vendor's widget. Loaded on demand.
import type { Puzzle, Task } from "./types.js";

interface Vendor {
  render(box: HTMLElement, options: Record<string, unknown>): string;
  reset(id: string): void;
  ready?(callback: () => void): void;
  /** Takes an invisible widget's id, or for reCAPTCHA v3 the site key. */
  execute(idOrKey: string, options?: { action: string }): PromiseLike<string>;
}

const LOAD_MS = 10_000;
const ANSWER_MS = 120_000;
const VENDORS = {
  turnstile: ["turnstile", "https://challenges.cloudflare.com/turnstile/v0/api.js"],
  recaptcha: ["grecaptcha", "https://www.google.com/recaptcha/api.js"],
  hcaptcha: ["hcaptcha", "https://js.hcaptcha.com/1/api.js"],
};

const bytesOf = (hex: string) => Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));
const hexOf = (bytes: Uint8Array) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");

async function withWebCrypto(password: BufferSource, salt: BufferSource, iterations: number) {
  const key = await crypto.subtle.importKey("raw", password, "PBKDF2", false, ["deriveBits"]);
  const method = { name: "PBKDF2", hash: "SHA-256", salt, iterations };
  return new Uint8Array(await crypto.subtle.deriveBits(method, key, 256));
}

/** Solve a puzzle, or the one at an address, and return the token to post. */
export async function solve(given: Puzzle | URL) {
  const challenge: Puzzle = given instanceof URL ? await (await fetch(given)).json() : given;
  const { nonce, salt, cost, keyPrefix } = challenge.parameters;
  // A page on plain HTTP has no WebCrypto.
  const derive = crypto.subtle ? withWebCrypto : (await import("./pbkdf2.js")).pbkdf2;
  async function guess(counter: number) {
    const password = bytesOf(nonce + counter.toString(16).padStart(8, "0"));
    return { counter, derivedKey: hexOf(await derive(password, bytesOf(salt), cost)) };
  }
  for (let first = 0; ; first += 8) {
    const guesses = await Promise.all(Array.from({ length: 8 }, (_, offset) => guess(first + offset)));
    const solution = guesses.find(({ derivedKey }) => derivedKey.startsWith(keyPrefix));
    if (solution) return btoa(JSON.stringify({ challenge, solution }));
    // Lets the page repaint. A timer would do, but a tab in the background runs one a second.
    await new Promise((resume) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = resume;
      port2.postMessage(0);
    });
  }
}

async function load(provider: keyof typeof VENDORS, render: string): Promise<Vendor> {
  const [name, address] = VENDORS[provider];
  const vendor = () => Reflect.get(window, name);
  let failed = false;
  if (!vendor() && !document.querySelector(`script[src^="${address}"]`)) {
    const script = document.createElement("script");
    script.src = `${address}?render=${encodeURIComponent(render)}`;
    script.nonce = document.querySelector<HTMLElement>("script[nonce]")?.nonce ?? "";
    script.onerror = () => {
      failed = true;
      script.remove();
    };
    document.head.append(script);
  }
  for (const deadline = Date.now() + LOAD_MS; !vendor()?.render; ) {
    if (failed || Date.now() > deadline) throw new Error(`${provider} did not load`);
    await new Promise((resume) => setTimeout(resume, 50));
  }
  return vendor();
}

/** Show a vendor's widget at the end of `parent`. Each call of the result gives a token that is unused. */
export async function widget(task: Task, parent: HTMLElement): Promise<() => Promise<string>> {
  const { provider, site_key: sitekey, action, version } = task;
  if (provider == "altcha" || !sitekey) throw new Error(`${provider} has no site key`);
  const vendor = await load(provider, version == "v3" ? sitekey : "explicit");
  if (version == "v3") {
    return async () => {
      await new Promise<void>((resume) => (vendor.ready ? vendor.ready(resume) : resume()));
      return vendor.execute(sitekey, { action: action || "submit" });
    };
  }
  const invisible = version == "invisible";

  const box = parent.appendChild(document.createElement("div"));
  box.dataset.gatepostWidget = provider;
  let token = "";
  let needsReset = false;
  let wake = () => {};
  const id = vendor.render(box, {
    sitekey,
    ...(invisible && { size: "invisible" }),
    ...(provider == "turnstile" && { appearance: "interaction-only", "response-field": false }),
    ...(provider == "turnstile" && action && { action }),
    callback(fresh: string) {
      [token, needsReset] = [fresh, false];
      wake();
    },
    "expired-callback"() {
      token = "";
      vendor.reset(id);
    },
    "error-callback"() {
      [token, needsReset] = ["", true];
      wake();
    },
  });
  return async () => {
    if (!token) {
      const woken = new Promise((resume) => {
        wake = () => resume(0);
        setTimeout(wake, ANSWER_MS);
      });
      if (needsReset) vendor.reset(id);
      const show = () => (invisible ? vendor.execute(id) : box.scrollIntoView({ block: "nearest" }));
      // Nothing tells us that a visitor has closed the vendor's pictures, so the form's button opens them again.
      const again = ({ target }: Event) => (target as Element).closest("button,[type=submit]") && show();
      parent.addEventListener("pointerup", again);
      show();
      await woken;
      parent.removeEventListener("pointerup", again);
    }
    const taken = token;
    [token, needsReset] = ["", true];
    if (!taken) throw new Error(`${provider} failed`);
    return taken;
  };
}
