package engine

import (
	"cmp"
	"crypto/sha256"
	"encoding"
	"encoding/hex"
	"encoding/json"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// The hash of the settings is stored with each analysed file and in each
// checkpoint, so it must stay the same from one release to the next. It is
// taken over the settings as JSON, less every setting that has its default. A
// new setting therefore changes no hash until a user sets it, and whoever adds
// one has nothing to do here.

// alwaysHashed lists the exceptions: the settings that release 1.0.0 hashed even
// at their defaults. It must never change.
var alwaysHashed = strings.Fields(`
	.aspa_procedure .rov_origin
	.Weights .Medium .High .Ignore .Reopen .Settle .History
	.Watch .Watch.Prefixes .Watch.ASes .Watch.Scrubbers
	.Watch.Prefixes.Prefix .Watch.Prefixes.Origins .Watch.Prefixes.Upstreams
	.Watch.ASes.AS .Watch.ASes.Upstreams`)

// hashSettings returns a short hash of a struct of settings, or of a pointer to one.
func hashSettings[T any](settings, defaults T) string {
	text := settingsJSON("", reflect.Indirect(reflect.ValueOf(settings)), reflect.Indirect(reflect.ValueOf(defaults)))
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:8])
}

// settingsJSON is [json.Marshal] without the fields that have their defaults.
// In the entries of a list, the default is the zero value.
func settingsJSON(path string, v, defaults reflect.Value) string {
	var parts []string
	switch {
	case !v.IsValid():
		return "null"
	case isSection(v.Type()):
		for _, field := range reflect.VisibleFields(v.Type()) {
			tag, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if field.Anonymous || !field.IsExported() || tag == "-" {
				continue
			}
			name := cmp.Or(tag, field.Name)
			value, byDefault := v.FieldByIndex(field.Index), defaults.FieldByIndex(field.Index)
			if !sameSetting(value, byDefault) || slices.Contains(alwaysHashed, path+"."+name) {
				parts = append(parts, strconv.Quote(name)+":"+settingsJSON(path+"."+name, value, byDefault))
			}
		}
		return "{" + strings.Join(parts, ",") + "}"
	case v.Kind() == reflect.Slice && v.Len() > 0 && isSection(v.Type().Elem()):
		for _, entry := range v.Seq2() {
			parts = append(parts, settingsJSON(path, entry, reflect.Zero(entry.Type())))
		}
		return "[" + strings.Join(parts, ",") + "]"
	default:
		text, _ := json.Marshal(v.Interface()) // Settings are numbers, text and lists of them.
		return string(text)
	}
}

// isSection tells a struct of settings from one that is a single value, such as a prefix.
func isSection(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && !t.Implements(reflect.TypeFor[encoding.TextMarshaler]())
}

// sameSetting takes an empty list for the same as no list.
func sameSetting(a, b reflect.Value) bool {
	isList := a.Kind() == reflect.Slice || a.Kind() == reflect.Map
	return isList && a.Len() == 0 && b.Len() == 0 || reflect.DeepEqual(a.Interface(), b.Interface())
}
