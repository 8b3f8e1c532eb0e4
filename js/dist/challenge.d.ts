import type { Puzzle, Task } from "./types.js";
/** Solve a puzzle, or the one at an address, and return the token to post. */
export declare function solve(given: Puzzle | URL): Promise<string>;
/** Show a vendor's widget at the end of `parent`. Each call of the result gives a token that is unused. */
export declare function widget(task: Task, parent: HTMLElement): Promise<() => Promise<string>>;
