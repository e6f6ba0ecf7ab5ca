package config

import (
	"fmt"
	"reflect"
	"regexp"
	"strings"
)

// suggest returns advice on a key that the section at path, which has the given
// keys, does not know: a similar key there, or the same key in another section.
func suggest(path, misspelt string, keys []string) string {
	if len(misspelt) <= maxNameLen {
		if key := nearest(misspelt, keys); key != "" {
			return fmt.Sprintf("did you mean %q?", path+key)
		}
		for _, key := range leafKeys(reflect.TypeFor[Config](), "") {
			if sameKey(key[strings.LastIndexByte(key, '.')+1:], misspelt) {
				return fmt.Sprintf("did you mean %q?", key)
			}
		}
	}
	return "the keys here are " + strings.Join(keys, ", ")
}

// nearest returns the key that a misspelt one most likely means, or "".
func nearest(misspelt string, keys []string) string {
	best := ""
	least := max(3, len(misspelt)/2)
	for _, key := range keys {
		if d := editDistance(foldKey(misspelt), foldKey(key)); d < least {
			best, least = key, d
		}
	}
	return best
}

// editDistance is the Levenshtein distance between a and b.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// unquotedSchedule matches a value such as */5 * * * * or @daily, which YAML takes for its own syntax.
var unquotedSchedule = regexp.MustCompile(`^[^"']*:\s+(\*[^\w-]|@)`)

// syntaxHint returns advice to append to a YAML error, or "". It looks for what
// editors and pasting leave behind, which the parser's own errors do not name.
func syntaxHint(text []byte) string {
	for i, line := range strings.Split(string(text), "\n") {
		line, _, _ = strings.Cut(line, "#")
		switch {
		case strings.HasPrefix(strings.TrimLeft(line, " -"), "\t"):
			return fmt.Sprintf("; line %d is indented with a tab, but YAML needs spaces", i+1)
		case strings.Contains(line, "\u00a0"):
			return fmt.Sprintf("; line %d has a no-break space, so retype its spaces", i+1)
		case unquotedSchedule.MatchString(line):
			return fmt.Sprintf(`; line %d has a value that begins with * or @, so put it in quotes, as in cron: "*/5 * * * *"`, i+1)
		case strings.HasPrefix(line, "```"):
			return fmt.Sprintf("; line %d is a Markdown code fence, so delete it", i+1)
		}
	}
	return ""
}
