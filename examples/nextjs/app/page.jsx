import { ContactForm } from "./ContactForm";
import { form, server } from "./settings";

// Read the settings when the page is served, rather than when it is built.
export const dynamic = "force-dynamic";

export default function Page() {
  return (
    <main>
      <h1>Contact</h1>
      <ContactForm tokenUrl={`${server}/token?form=${form}`} />
    </main>
  );
}
