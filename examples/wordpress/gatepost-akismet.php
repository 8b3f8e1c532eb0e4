<?php
/**
 * Plugin Name: Gatepost for Akismet
 * Description: Sends the Akismet plug-in's calls to your own Gatepost server.
 *
 * Copy this file to wp-content/mu-plugins/, activate Akismet, and add to wp-config.php:
 *
 *     define( 'FORMS_URL', 'https://forms.example.com' );
 *     define( 'FORMS_KEY', 'the key of a checker' );
 */

namespace Gatepost;

if ( ! defined( 'ABSPATH' ) || ! defined( 'FORMS_URL' ) || ! defined( 'FORMS_KEY' ) ) {
	return;
}

const CALLS = array( 'verify-key', 'comment-check', 'submit-spam', 'submit-ham' );

// Akismet's plug-in wants a key of 12 characters, and puts it in links to akismet.com. So it gets a stand-in.
add_filter( 'akismet_get_api_key', fn() => 'gatepost0000' );
add_filter( 'pre_http_request', __NAMESPACE__ . '\redirect', 10, 3 );

/** Answers a request to Akismet's API in its place, and leaves all others alone. */
function redirect( $response, $request, $url ) {
	$host = $request['headers']['Host'] ?? wp_parse_url( $url, PHP_URL_HOST );
	if ( ! preg_match( '/(^|\.)rest\.akismet\.com$/', (string) $host ) ) {
		return $response;
	}
	$call = basename( (string) wp_parse_url( $url, PHP_URL_PATH ) );
	if ( ! in_array( $call, CALLS, true ) ) {
		// Its connection test, and the statistics and subscription of an account that does not exist.
		return array(
			'headers'  => array(),
			'body'     => 'test' === $call ? 'connected' : '',
			'response' => array( 'code' => 200, 'message' => 'OK' ),
			'cookies'  => array(),
		);
	}
	return wp_remote_post(
		rtrim( FORMS_URL, '/' ) . "/1.1/$call",
		array( 'body' => parameters( $request['body'] ), 'timeout' => $request['timeout'], 'redirection' => 0 )
	);
}

/** What Gatepost reads. The visitor's other headers and the other posted fields stay here. */
function parameters( $body ) {
	$sent = wp_parse_args( $body );
	// A comment that has just been posted still has WordPress's backslashes before its quotes.
	if ( isset( $sent['akismet_comment_nonce'] ) && ! isset( $sent['recheck_reason'] ) ) {
		$sent = wp_unslash( $sent );
	}
	$trap = $sent['honeypot_field_name'] ?? 'POST_ak_hp_textarea';
	$kept = array(
		'blog', 'blog_charset', 'user_ip', 'user_agent', 'user_role', 'is_test', 'recheck_reason',
		'comment_author', 'comment_author_email', 'comment_author_url', 'comment_content', $trap,
	);
	return array( 'api_key' => FORMS_KEY, 'honeypot_field_name' => $trap )
		+ array_intersect_key( $sent, array_flip( $kept ) )
		+ array( 'user_ip' => $sent['comment_author_IP'] ?? '' );
}
