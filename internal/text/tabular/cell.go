package tabular

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// cell is a value as the text formats show it.
type cell struct {
	text   string
	number bool
}

func newCell(value any) cell {
	v := reflect.ValueOf(value)
	if !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		return cell{}
	}
	switch value := value.(type) {
	case string:
		return cell{text: value}
	case bool:
		return cell{text: strconv.FormatBool(value)}
	case uint32:
		return cell{text: strconv.FormatUint(uint64(value), 10), number: true}
	case json.RawMessage:
		return jsonCell(value)
	case *time.Time:
		return newCell(*value)
	case time.Time:
		if value.IsZero() {
			return cell{}
		}
		return cell{text: value.UTC().Format(time.DateTime)}
	case fmt.Stringer:
		return cell{text: value.String()}
	}
	switch {
	case v.Kind() == reflect.Pointer:
		return newCell(v.Elem().Interface())
	case v.Kind() == reflect.Slice:
		words := make([]string, v.Len())
		for i := range words {
			words[i] = newCell(v.Index(i).Interface()).text
		}
		return cell{text: strings.Join(words, " ")}
	case v.CanFloat():
		return cell{text: strconv.FormatFloat(v.Float(), 'f', -1, v.Type().Bits()), number: true}
	default:
		return cell{text: fmt.Sprint(value), number: v.CanInt() || v.CanUint()}
	}
}

func jsonCell(raw json.RawMessage) cell {
	var text string
	switch {
	case len(raw) == 0 || string(raw) == "null":
		return cell{}
	case len(raw) > 1 && raw[0] == '"' && bytes.IndexByte(raw, '\\') < 0:
		return cell{text: string(raw[1 : len(raw)-1])}
	case raw[0] == '"' && json.Unmarshal(raw, &text) == nil:
		return cell{text: text}
	default:
		return cell{text: string(raw), number: raw[0] == '-' || '0' <= raw[0] && raw[0] <= '9'}
	}
}

// Printable returns s with control characters, direction overrides and invalid
// UTF-8 written as Go escapes, so that it is one harmless line on a terminal.
func Printable(s string) string {
	if plainASCII(s) || utf8.ValidString(s) && !strings.ContainsFunc(s, steersTerminal) {
		return s
	}
	var b strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		if steersTerminal(r) || r == utf8.RuneError && size == 1 {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(s[:size]), `"`))
		} else {
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}

// plainASCII reports whether s holds only printable ASCII, as nearly every cell does.
func plainASCII(s string) bool {
	for i := range len(s) {
		if s[i] < ' ' || s[i] > '~' {
			return false
		}
	}
	return true
}

func steersTerminal(r rune) bool {
	if r < utf8.RuneSelf {
		return r < ' ' || r == 0x7f
	}
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// inert returns the cell's text such that a spreadsheet does not take it for a
// formula.
func (c cell) inert() string {
	text := Printable(c.text)
	start := strings.TrimLeft(text, " ")
	if !c.number && start != "" && startsFormula(start[0]) {
		return "'" + text
	}
	return text
}

func startsFormula(c byte) bool { return c == '=' || c == '+' || c == '-' || c == '@' }

// escapedBytes marks what a terminal, CSV or JSON cannot be given as it is.
var escapedBytes = func() (escaped [256]bool) {
	for c := range escaped {
		escaped[c] = c < ' ' || c > '~' || strings.ContainsRune(`",\<>&`, rune(c))
	}
	return escaped
}()

// isPlain reports whether text has none of [escapedBytes].
func isPlain[T string | []byte](text T) bool {
	for i := range len(text) {
		if escapedBytes[text[i]] {
			return false
		}
	}
	return true
}
