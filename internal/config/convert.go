package config

import (
	"encoding"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/text/when"
)

// convert turns a value as people write it, such as 30d, yes or AS64496, into the
// type of its field. It is a mapstructure decode hook.
func convert(from, to reflect.Value) (any, error) {
	data := from.Interface()
	if from.Type() == to.Type() {
		return data, nil
	}
	switch from.Kind() {
	case reflect.Map, reflect.Slice, reflect.Struct:
		return data, nil
	}
	text := strings.TrimSpace(fmt.Sprint(data))
	if f, ok := data.(float64); ok && f == math.Trunc(f) {
		text = fmt.Sprintf("%.0f", f) // Sprint would write 50000000 as 5e+07.
	}
	switch to.Type() {
	case reflect.TypeFor[time.Duration]():
		return when.ParseDuration(text)
	case reflect.TypeFor[time.Time]():
		return when.ParseExpiry(text)
	}
	target := reflect.New(to.Type())
	if u, ok := target.Interface().(encoding.TextUnmarshaler); ok {
		if err := u.UnmarshalText([]byte(text)); err != nil {
			return nil, err
		}
		return target.Elem().Interface(), nil
	}
	switch to.Kind() {
	case reflect.Bool:
		return parseBool(text)
	case reflect.Int, reflect.Int64:
		return parseInt(text)
	case reflect.Uint32:
		return datafile.ParseASN(text)
	case reflect.Slice:
		return splitList(text), nil
	}
	return data, nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

func parseInt(text string) (int64, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a whole number; write it in digits alone, as in 50000", text)
	}
	return n, nil
}

func splitList(text string) []string {
	items := []string{}
	for item := range strings.SplitSeq(text, ",") {
		item = strings.TrimSpace(item)
		if item != "" {
			items = append(items, item)
		}
	}
	return items
}
