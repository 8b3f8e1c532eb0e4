<?php
// Asks a Gatepost server for a verdict on the current request's post. It needs PHP 8, and no extension.

const GATEPOST_HEADERS = ['host', 'origin', 'referer', 'user-agent', 'x-abuse-signals'];

/** With no verdict in time, the action is `accept` and `failed_open` is set: an outage must lose no message. */
function gatepost_check(string $server, string $form, string $key, float $timeout = 3): array
{
    $headers = array_intersect_key(array_change_key_case(getallheaders()), array_flip(GATEPOST_HEADERS));
    // Behind a proxy, have the web server put the visitor's address in REMOTE_ADDR.
    $question = ['fields' => (object) $_POST, 'ip' => $_SERVER['REMOTE_ADDR'], 'headers' => (object) $headers];
    $context = stream_context_create(['http' => [
        'method' => 'POST',
        'header' => "Authorization: Bearer $key\r\nContent-Type: application/json",
        'content' => json_encode($question, JSON_INVALID_UTF8_SUBSTITUTE | JSON_UNESCAPED_UNICODE),
        'timeout' => $timeout,
        'follow_location' => 0,
        'ignore_errors' => true,
    ]]);
    $address = rtrim($server, '/') . '/api/v1/forms/' . rawurlencode($form) . '/check';
    $reply = json_decode((string) @file_get_contents($address, false, $context), true);
    if (isset($reply['action'])) {
        return $reply;
    }
    error_log('Gatepost gave no verdict: ' . ($reply['detail'] ?? error_get_last()['message'] ?? 'no JSON came'));
    // A sender can provoke these statuses, so failing open on them would let anything through.
    if (preg_match('/ (400|413|422)\b/', $http_response_header[0] ?? '')) {
        return ['action' => 'reject', 'errors' => []];
    }
    return ['action' => 'accept', 'failed_open' => true];
}
