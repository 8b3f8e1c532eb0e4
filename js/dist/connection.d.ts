import type { Fields, Options, Result, Setup, Texts } from "./types.js";
/** Where this code came from. `embed.js` fills it in, and a bundler needs no help. */
export declare const home: {
    folder: string;
    loadChallenge: () => Promise<typeof import("./challenge.js")>;
};
/** When any connection last posted, by `performance.now()`. */
export declare let lastPostAt: number;
export interface FormOptions extends Options {
    /** A token that the application rendered into the page. */
    token?: string;
    onSetup?(setup: Setup): void;
}
export declare function open(action: string, options?: FormOptions): {
    target: URL;
    submit: (fields: Fields) => Promise<Result>;
    send: (data: FormData) => Promise<Result>;
    prepare: (wanted?: (setup: Setup) => boolean) => Promise<[string, string] | undefined>;
    stamp: (data: FormData) => void;
    renew: () => Promise<void>;
    text: (name: keyof Texts) => string;
    /** Whether `prepare` has nothing to do. */
    ready: (wanted?: (setup: Setup) => boolean) => boolean;
    /** Whether a post now is sure to be challenged as too fast. A program's haste is left for the server to see. */
    hasty: () => boolean;
};
