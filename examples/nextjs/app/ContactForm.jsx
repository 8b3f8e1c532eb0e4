"use client";
import { HoneypotField, useGatepost } from "gatepost/react";

const stacked = { display: "grid", gap: "0.5rem" };

export function ContactForm({ tokenUrl }) {
  // The post goes to our own route handler, and the token comes from Gatepost.
  const { formRef, handleSubmit, trap, busy, message, fieldErrors } = useGatepost("/api/contact", { tokenUrl });

  return (
    <form ref={formRef} onSubmit={handleSubmit} method="post" action="/api/contact" style={stacked}>
      <label style={stacked}>
        E-mail <input name="email" type="email" required aria-invalid={Boolean(fieldErrors.email)} />
      </label>
      <label style={stacked}>
        Message <textarea name="message" rows={6} required aria-invalid={Boolean(fieldErrors.message)} />
      </label>
      <HoneypotField name={trap} />
      <button disabled={busy}>Send</button>
      <p role="status">{message}</p>
    </form>
  );
}
