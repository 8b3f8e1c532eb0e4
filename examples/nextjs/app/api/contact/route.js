import { check, toResponse } from "gatepost/node";
import { form, key, server } from "../../settings";

export async function POST(request) {
  const fields = await request.formData().catch(() => null);
  if (!fields) return Response.json({ ok: false, message: "The post is not a form." }, { status: 400 });

  // Your proxy appends the visitor's address. Anything before it is the sender's own claim.
  const ip = request.headers.get("x-forwarded-for")?.split(",").at(-1).trim();
  const verdict = await check({ server, form, key, fields, ip, headers: request.headers });

  if (verdict.action === "accept") {
    // Store or mail the message here. Gatepost keeps a copy of everything, and delivers nothing.
    const message = { email: fields.get("email"), message: fields.get("message"), unchecked: verdict.failedOpen };
    console.log("Delivered:", JSON.stringify(message));
  }
  return toResponse(verdict);
}
