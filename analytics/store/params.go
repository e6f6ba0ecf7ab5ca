package store

import (
	"fmt"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Params holds the values of a statement's {name:Type} placeholders: strings,
// numbers, booleans, times, anything with a String method such as a prefix, and
// slices of these. They are sent apart from the SQL, so they cannot inject any.
// Times are cut to seconds within the range of DateTime, so the zero time is 1970.
type Params map[string]any

// Literal is a parameter that is already in ClickHouse's notation, such as
// ['a','b'] for an array.
type Literal string

var (
	paramName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)
	escaper   = strings.NewReplacer(`\`, `\\`, `'`, `\'`, "\t", `\t`, "\n", `\n`, "\r", `\r`, "\x00", `\0`)
)

func (p Params) encode() (map[string]string, error) {
	encoded := make(map[string]string, len(p))
	for name, value := range p {
		if !paramName.MatchString(name) {
			return nil, fmt.Errorf("%.40q is not the name of a parameter; use letters, digits and _", name)
		}
		text, _, err := encodeParam(value)
		if err != nil {
			return nil, fmt.Errorf("parameter %s: %w", name, err)
		}
		encoded[name] = text
	}
	return encoded, nil
}

// encodeParam also reports whether the text needs quotes inside an array.
func encodeParam(value any) (text string, quoted bool, err error) {
	switch value := value.(type) {
	case Literal:
		return string(value), false, nil
	case time.Time:
		return dateTime(value).Format(time.DateTime), true, nil
	case fmt.Stringer:
		return escaper.Replace(value.String()), true, nil
	}
	v := reflect.ValueOf(value)
	switch {
	case v.Kind() == reflect.String:
		return escaper.Replace(v.String()), true, nil
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool()), false, nil
	case v.CanInt() || v.CanUint() || v.CanFloat():
		return fmt.Sprint(value), false, nil
	case v.Kind() == reflect.Slice:
		items := make([]string, v.Len())
		for i := range items {
			items[i], quoted, err = encodeParam(v.Index(i).Interface())
			if err != nil {
				return "", false, err
			}
			if quoted {
				items[i] = "'" + items[i] + "'"
			}
		}
		return "[" + strings.Join(items, ",") + "]", false, nil
	default:
		return "", false, fmt.Errorf("a %T cannot be bound", value)
	}
}
