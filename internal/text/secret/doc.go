// Package secret holds settings that must never be printed, such as passwords,
// tokens and the URLs of webhooks.
package secret
