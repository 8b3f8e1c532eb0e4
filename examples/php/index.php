<?php
require __DIR__ . '/gatepost.php';

$server = getenv('FORMS_URL') ?: 'http://127.0.0.1:8080';
$form = getenv('FORMS_SLUG') ?: 'contact';
$message = '';
$typed = fn(string $name) => is_string($_POST[$name] ?? null) ? $_POST[$name] : '';

if ($_SERVER['REQUEST_METHOD'] === 'POST') {
    $verdict = gatepost_check($server, $form, (string) getenv('FORMS_KEY'));
    if ($verdict['action'] === 'accept') {
        // Store or mail the message here. Gatepost keeps a copy of everything, and delivers nothing.
        error_log('Delivered: ' . json_encode([$typed('email'), $typed('message')], JSON_INVALID_UTF8_SUBSTITUTE));
    }
    $errors = $verdict['errors'] ?? [];
    $faults = array_map(fn($one) => $one['field'] ? "“{$one['field']}” {$one['message']}." : $one['message'], $errors);
    [$status, $message] = match ($verdict['action']) {
        // Spam gets the same reply as a real message, so that a bot learns nothing.
        'accept', 'spam' => [200, 'Thank you. Your message has been sent.'],
        'challenge' => [428, 'Your message is waiting for review. To have it delivered now, send it with JavaScript on.'],
        'reject' => [$errors ? 422 : 403, implode(' ', $faults) ?: 'Your message was not accepted. Please try later.'],
    };
    http_response_code($status);
    if (str_contains($_SERVER['HTTP_ACCEPT'] ?? '', 'application/json')) {
        header('Content-Type: application/json');
        exit(json_encode(['message' => $message, 'errors' => $errors, 'challenge' => $verdict['challenge'] ?? null]));
    }
    if ($status === 200) {
        $typed = fn() => '';
    }
}
?>
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Contact</title>
<style>main { max-width: 30rem; margin: auto; font-family: sans-serif } form, label { display: grid; gap: 0.5rem }</style>
<main>
  <h1>Contact</h1>
  <form method="post">
    <label>E-mail <input name="email" type="email" required value="<?= htmlspecialchars($typed('email')) ?>"></label>
    <label>Message <textarea name="message" rows="6" required><?= htmlspecialchars($typed('message')) ?></textarea></label>
    <span hidden><input name="_gotcha" tabindex="-1" autocomplete="off"></span>
    <button>Send</button>
    <p role="status"><?= htmlspecialchars($message) ?></p>
  </form>
</main>
<script type="module">
  // The form works without this. It adds the time token and the signals, and answers a challenge.
  import { connect } from <?= json_encode("$server/embed.mjs") ?>;

  const form = document.querySelector("form");
  const button = form.querySelector("button");
  const connection = connect(location.href, { form, tokenUrl: <?= json_encode("$server/token?form=$form") ?> });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    button.disabled = true;
    const { ok, message } = await connection.submit(new FormData(form));
    form.querySelector("[role=status]").textContent = message;
    button.disabled = false;
    if (ok) form.reset();
  });
</script>
