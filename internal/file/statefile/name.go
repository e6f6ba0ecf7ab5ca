package statefile

import (
	"crypto/sha256"
	"fmt"
	"strings"
)

const maxNameLen = 64

// Name turns any text, such as what a router calls itself, into a file name.
// A plain lower-case name stays as it is. Any other gains a hash, so that two
// texts share no name even where the file system ignores letter case.
func Name(text string) string {
	name := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' || r == '-' || r == '.' {
			return r
		}
		return '_'
	}, strings.ToLower(text))
	name = strings.TrimLeft(name[:min(len(name), maxNameLen)], ".-")
	if name == text && name != "" {
		return name
	}
	sum := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%s+%x", name, sum[:6])
}
