export const server = process.env.FORMS_URL ?? "http://127.0.0.1:8080";
export const form = process.env.FORMS_SLUG ?? "contact";
export const key = process.env.FORMS_KEY;
