package enum

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Name returns the name of v, or its number if it has none.
func Name[T ~uint8](names []string, v T) string {
	if int(v) < len(names) {
		return names[v]
	}
	return strconv.Itoa(int(v))
}

// Parse sets v to the value that text names. It ignores letter case, the space
// around text, and the characters of optional wherever they stand. An error
// calls the value what, such as "a role", and lists the names.
func Parse[T ~uint8](v *T, what string, names []string, optional string, text []byte) error {
	if i := slices.Index(names, string(text)); i >= 0 {
		*v = T(i)
		return nil
	}
	want := without(optional, strings.TrimSpace(string(text)))
	for i, name := range names {
		if strings.EqualFold(without(optional, name), want) {
			*v = T(i)
			return nil
		}
	}
	// The zero value may have an empty name, which is not worth suggesting.
	choices := strings.TrimPrefix(strings.Join(names, ", "), ", ")
	return fmt.Errorf("%.40q is not %s; use one of %s", text, what, choices)
}

func without(chars, s string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(chars, r) {
			return -1
		}
		return r
	}, s)
}
