package config

import (
	"fmt"
	"unicode/utf8"
)

// minTokenLen is the length from which a random token cannot be guessed.
const minTokenLen = 16

// Warnings returns a sentence for each setting that is accepted, and is unlikely
// to do what was meant. It may read a secret's file.
func (c *Config) Warnings() (warnings []string) {
	warnings = append(c.Detect.ListWarnings(), c.reportWarnings()...)
	watch := &c.Detect.Watch
	if c.Serve.Alerts.WatchedOnly && watch.IsEmpty() {
		warnings = append(warnings, "serve.alerts.watched_only is set, but the watch list is empty, so no incident alert can be sent; "+
			"list your prefixes or ASes with --watch or detect.watch")
	}
	if watch.IsEmpty() {
		for _, follow := range c.Serve.Follow {
			if follow.IsLive() || c.Serve.KeepsOnlyMine(follow.Name()) {
				warnings = append(warnings, fmt.Sprintf("the source %s keeps only the routes that concern the watch list, which is empty, so it keeps none; "+
					"list your prefixes or ASes with --watch or detect.watch", follow.Name()))
			}
		}
	}
	token, _ := c.Console.Token.Reveal() // One that cannot be read is an error elsewhere.
	if n := utf8.RuneCountInString(token); n > 0 && n < minTokenLen {
		warnings = append(warnings, fmt.Sprintf("console.token is so short that it can be guessed; use at least %d characters, as from: openssl rand -hex 16", minTokenLen))
	}
	return append(warnings, c.routingWarnings()...)
}
