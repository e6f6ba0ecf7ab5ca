package config

import (
	"encoding"
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/internal/contextdata"
)

// fields returns the keys of a section with their types, or nil if t is a
// value and not a section.
func fields(t reflect.Type) map[string]reflect.Type {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	keys := map[string]reflect.Type{}
	for f := range t.Fields() {
		key, option, _ := strings.Cut(f.Tag.Get("mapstructure"), ",")
		switch {
		case !f.IsExported() || key == "-":
		case option == "squash" || f.Anonymous && f.Type.Kind() == reflect.Struct:
			maps.Copy(keys, fields(f.Type))
		case key == "":
			keys[snakeCase(f.Name)] = f.Type
		default:
			keys[key] = f.Type
		}
	}
	if t == reflect.TypeFor[Config]() {
		for _, kind := range contextdata.Kinds {
			keys[kind.Key] = reflect.TypeFor[[]string]()
		}
	}
	if len(keys) == 0 && isText(t) {
		return nil
	}
	return keys
}

func isText(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// leafKeys lists the keys under t that hold a value or a list.
func leafKeys(t reflect.Type, prefix string) []string {
	var keys []string
	for key, field := range fields(t) {
		switch {
		case fields(field) != nil && !isText(field):
			keys = append(keys, leafKeys(field, prefix+key+".")...)
		case field.Kind() != reflect.Map:
			keys = append(keys, prefix+key)
		}
	}
	slices.Sort(keys)
	return keys
}

// snakeCase turns BaseURL into base_url, MaxASNs into max_asns and
// HTTPListen into http_listen.
func snakeCase(name string) string {
	var b strings.Builder
	r := []rune(name)
	for i, c := range r {
		if i > 0 && unicode.IsUpper(c) {
			plural := i+1 < len(r) && r[i+1] == 's' && (i+2 == len(r) || !unicode.IsLower(r[i+2]))
			startsWord := i+1 < len(r) && unicode.IsLower(r[i+1]) && !plural
			if unicode.IsLower(r[i-1]) || unicode.IsUpper(r[i-1]) && startsWord {
				b.WriteByte('_')
			}
		}
		b.WriteRune(unicode.ToLower(c))
	}
	return b.String()
}

// sameKey ignores letter case and the marks between words.
func sameKey(a, b string) bool { return bare(a) == bare(b) }

func bare(key string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, key)
}

// nearest returns the key that a misspelt one most likely means, or "".
func nearest(misspelt string, keys []string) string {
	best, least := "", max(3, len(misspelt)/2)
	for _, key := range keys {
		if d := editDistance(bare(misspelt), bare(key)); d < least {
			best, least = key, d
		}
	}
	return best
}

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
