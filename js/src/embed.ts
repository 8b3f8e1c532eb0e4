// The entry of `embed.js`, the script that an owner adds to a page.
import { home } from "./connection.js";
import { connect, fingerprint, signals, trapField } from "./index.js";
import { attach, start } from "./page.js";
import { countEvents } from "./signals.js";

if (!Reflect.get(globalThis, "Gatepost")) {
  Object.assign(globalThis, { Gatepost: { attach, connect, fingerprint, signals, trapField } });
  if (globalThis.document) {
    const source = (document.currentScript as HTMLScriptElement | null)?.src;
    if (source) {
      home.folder = new URL(".", source).href;
      // A classic script from another origin cannot import by a relative address.
      home.loadChallenge = () => import(new URL("challenge.js", source).href);
    }
    countEvents();
    start();
  }
}
