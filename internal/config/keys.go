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
			// It is not a setting.
		case option == "squash" || (f.Anonymous && f.Type.Kind() == reflect.Struct):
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

// isText reports whether a value of type t can be written as one piece of text.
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
	letters := []rune(name)
	for i, c := range letters {
		if startsWord(letters, i) {
			b.WriteByte('_')
		}
		b.WriteRune(unicode.ToLower(c))
	}
	return b.String()
}

// startsWord reports whether a word other than the first starts at name[i].
func startsWord(name []rune, i int) bool {
	if i == 0 || !unicode.IsUpper(name[i]) {
		return false
	}
	lowerAt := func(j int) bool { return j < len(name) && unicode.IsLower(name[j]) }
	if lowerAt(i - 1) {
		return true // the U of BaseURL
	}
	plural := lowerAt(i+1) && name[i+1] == 's' && !lowerAt(i+2)  // the N of MaxASNs
	return unicode.IsUpper(name[i-1]) && lowerAt(i+1) && !plural // the L of HTTPListen
}

// sameKey ignores letter case and the dashes and underscores between words.
func sameKey(a, b string) bool { return foldKey(a) == foldKey(b) }

func foldKey(key string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, key)
}
