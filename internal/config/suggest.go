package config

import (
	"fmt"
	"reflect"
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
