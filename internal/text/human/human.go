package human

import (
	"fmt"
	"strconv"
	"strings"
)

type integer interface {
	~int | ~int64 | ~uint32 | ~uint64
}

// Number groups digits in threes: 1,204,331.
func Number[N integer](n N) string {
	digits := fmt.Sprintf("%d", n)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Count gives a number with its noun: 1 prefix, 2,048 prefixes, 3 ASes.
func Count[N integer](n N, noun string) string {
	switch {
	case n == 1:
	case strings.HasSuffix(noun, "x"), strings.HasSuffix(noun, "s"), strings.HasSuffix(noun, "AS"), strings.HasSuffix(noun, "ch"):
		noun += "es"
	case len(noun) > 1 && noun[len(noun)-1] == 'y' && !strings.ContainsAny(noun[len(noun)-2:], "aeiou"):
		noun = noun[:len(noun)-1] + "ies"
	default:
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Some lists at most limit items, as in "a, b" or "a, b, c and 1,200 more".
func Some[T any](items []T, limit int) string {
	texts := make([]string, min(len(items), limit))
	for i := range texts {
		texts[i] = fmt.Sprint(items[i])
	}
	if len(items) > limit {
		return strings.Join(texts, ", ") + " and " + Number(len(items)-limit) + " more"
	}
	return strings.Join(texts, ", ")
}

// Bytes gives a size in decimal units: 999 bytes, 1.2 kB, 255 MB.
func Bytes(n int64) string {
	if n < 1000 {
		return Count(n, "byte")
	}
	size, unit := float64(n)/1000, 0
	for ; size >= 999.5; size /= 1000 {
		unit++
	}
	decimals := 0
	if size < 9.95 {
		decimals = 1
	}
	return strconv.FormatFloat(size, 'f', decimals, 64) + " " + "kMGTPE"[unit:unit+1] + "B"
}
