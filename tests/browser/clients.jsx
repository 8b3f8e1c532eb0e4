// A page as the old services' guides would have it, with only the address changed.
import { useFormspark } from "@formspark/use-formspark";
import { ValidationError, useForm } from "@formspree/react";
import useWeb3Forms from "@web3forms/react";
import { useState } from "react";
import { createRoot } from "react-dom/client";

const { server, key } = Object.fromEntries(new URLSearchParams(location.search));

// Two of the packages have their service's address built in.
const realFetch = window.fetch;
window.fetch = (url, options) =>
  realFetch(
    url.replace("https://api.web3forms.com", server).replace("https://submit-form.com", `${server}/f`),
    options,
  );

function Form({ id, onSubmit, children }) {
  return (
    <form id={id} onSubmit={onSubmit}>
      <input name="email" />
      <input name="message" />
      <button>Send</button>
      <output>{children}</output>
    </form>
  );
}

function withValues(send) {
  return (event) => {
    event.preventDefault();
    send(Object.fromEntries(new FormData(event.target)));
  };
}

function Formspree() {
  const [state, submit] = useForm(key, { endpoint: server });
  return (
    <Form id="formspree" onSubmit={submit}>
      {state.succeeded && "sent"}
      <ValidationError prefix="failed: email" field="email" errors={state.errors} />
    </Form>
  );
}

function Web3Forms() {
  const [result, show] = useState("");
  const { submit } = useWeb3Forms({
    access_key: key,
    onSuccess: () => show("sent"),
    onError: (message) => show(`failed: ${message}`),
  });
  return (
    <Form id="web3forms" onSubmit={withValues((values) => submit({ ...values, botcheck: false }))}>
      {result}
    </Form>
  );
}

function Formspark() {
  const [result, show] = useState("");
  const [submit] = useFormspark({ formId: key });
  const send = (values) =>
    submit(values).then(
      () => show("sent"),
      (error) => show(`failed: ${error.body.message}`),
    );
  return (
    <Form id="formspark" onSubmit={withValues(send)}>
      {result}
    </Form>
  );
}

createRoot(document.querySelector("main")).render(
  <>
    <Formspree />
    <Web3Forms />
    <Formspark />
  </>,
);
