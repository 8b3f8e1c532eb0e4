import { HoneypotField, useGatepost } from "gatepost/react";

export function ContactForm({ action }) {
  const { formRef, handleSubmit, trap, busy, message, fieldErrors } = useGatepost(action);

  return (
    <form ref={formRef} onSubmit={handleSubmit}>
      <label>
        E-mail <input name="email" autoComplete="email" aria-invalid={Boolean(fieldErrors.email)} />
      </label>
      <label>
        Message <textarea name="message" required />
      </label>
      <HoneypotField name={trap} />
      <button disabled={busy}>Send</button>
      <p role="status">{message}</p>
    </form>
  );
}
