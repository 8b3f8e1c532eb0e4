import type { Fields } from "./types.js";
export declare const TOKEN = "_gatepost_token";
export declare const SIGNALS = "_gatepost_signals";
export declare const LANGUAGE = "_language";
export type Control = HTMLInputElement | HTMLButtonElement;
/** The attributes of a trap input. */
export declare const trapField: (name?: string) => {
    name: string;
    type: string;
    hidden: boolean;
    tabIndex: number;
    autoComplete: string;
    "data-1p-ignore": string;
    "data-bwignore": string;
    "data-lpignore": string;
};
/** A form's controls, with those that join it by a `form` attribute. A field named "elements" hides the property. */
export declare const controlsOf: (form: HTMLFormElement) => Control[];
export declare const fieldOf: (form: HTMLFormElement, name: string) => Control | undefined;
export declare const isSubmit: (button?: Control | null) => boolean;
export declare function dataOf(form: HTMLFormElement, button?: Control | null): FormData;
/** Left to itself, `append` would send a `FileList` or a nested object as "[object …]". */
export declare function asFormData(fields: Fields): FormData;
/** A text that differs when what the visitor wrote differs. */
export declare function contentOf(data: FormData, proofField?: string): string;
/** Returns a function that clears the form, unless the visitor has changed it since this call. */
export declare function clearerOf(form: HTMLFormElement): (wanted: boolean) => void;
/** The nearest `lang`, through any shadow roots. */
export declare function languageOf(element?: Element | null): string;
/** Go to the owner's thank-you page, if there is one. */
export declare function follow(next?: string): void;
