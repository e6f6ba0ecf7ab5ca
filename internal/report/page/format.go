package page

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/text/human"
)

func number[T int | int64](n T) doc.Text { return doc.Plain(human.Number(n)) }

// percent writes "0%" and "100%" only when they are exact.
func percent[T int | int64](part, whole T) string {
	share := 100 * float64(part) / float64(max(whole, 1))
	switch {
	case whole == 0:
		return "-"
	case part > 0 && share < 0.05:
		return "<0.1%"
	case part < whole && share >= 99.95:
		return ">99.9%"
	}
	return strings.TrimSuffix(strconv.FormatFloat(share, 'f', 1, 64), ".0") + "%"
}

// Timestamp writes a time in UTC to the second, and the zero time as nothing.
func Timestamp(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.DateTime)
}

// Duration writes the two largest units of d.
func Duration(d time.Duration) string {
	s := int(max(0, d).Seconds())
	pair := func(big int, bigUnit string, small int, smallUnit string) string {
		if small == 0 {
			return fmt.Sprint(big, " ", bigUnit)
		}
		return fmt.Sprint(big, " ", bigUnit, " ", small, " ", smallUnit)
	}
	switch {
	case s < 60:
		return fmt.Sprint(s, " s")
	case s < 600:
		return pair(s/60, "min", s%60, "s")
	case s < 3600:
		return fmt.Sprint(s/60, " min")
	case s < 86400:
		return pair(s/3600, "h", s/60%60, "min")
	}
	return pair(s/86400, "d", s/3600%24, "h")
}

// spaced turns a stored name such as not_found into words.
func spaced(name string) string { return strings.ReplaceAll(name, "_", " ") }

// Capital begins s with a capital letter.
func Capital(s string) string {
	_, size := utf8.DecodeRuneInString(s)
	return strings.ToUpper(s[:size]) + s[size:]
}

// listOf joins up to limit items as "a, b and c", or as "a, b and 3 more".
func listOf[T any](items []T, limit int, text func(T) doc.Text) doc.Text {
	parts := make([]doc.Text, 0, limit+1)
	for _, item := range items[:min(limit, len(items))] {
		parts = append(parts, text(item))
	}
	if len(items) > limit {
		parts = append(parts, doc.Plainf("%s more", human.Number(len(items)-limit)))
	}
	if len(parts) < 2 {
		return doc.Join(parts, "")
	}
	return doc.Fill("{} and {}", doc.Join(parts[:len(parts)-1], ", "), parts[len(parts)-1])
}

// yes writes a boolean for a cell of a table.
func yes(b bool) doc.Text {
	if b {
		return doc.Plain("yes")
	}
	return doc.Styled(doc.Quiet, "no")
}
