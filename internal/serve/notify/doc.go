// Package notify delivers messages to webhooks, Slack, mail and directories.
//
// [Open] turns the configured destinations into senders. An [Outbox] keeps each
// message on disk until its destination has taken it, so neither an outage nor
// a restart loses one. No error or log line of this package holds a secret,
// and the URL of a webhook counts as one.
package notify
