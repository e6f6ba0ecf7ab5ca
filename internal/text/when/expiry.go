package when

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A date of three parts, and perhaps a time of day after it.
var dateAndClock = regexp.MustCompile(`^(\d{1,4}|[A-Z]{3,9})(?:ST|ND|RD|TH)?[-/., ]+(\d{1,2}|[A-Z]{3,9})(?:ST|ND|RD|TH)?[-/., ]+(\d{1,4})(?:,?[ T](\d{1,2}:.*))?$`)

// ParseExpiry is [Parse] without the times relative to now, which would move at
// every reading. It also takes dates as spreadsheets write them, such as
// 2026/03/04 or 4 Mar 2026, unless day and month could be swapped.
func ParseExpiry(text string) (time.Time, error) { return parseFixed(text, "an expiry") }

// ParseStart is [ParseExpiry] for the time at which something begins.
func ParseStart(text string) (time.Time, error) { return parseFixed(text, "a start") }

func parseFixed(text, what string) (time.Time, error) {
	iso, err := respell(strings.Join(strings.Fields(strings.ToUpper(text)), " "))
	if err != nil {
		return time.Time{}, fmt.Errorf("%.40q is not %s, since %w", text, what, err)
	}
	t, err := Parse(iso, time.Time{})
	if err != nil || t.Year() < 1970 {
		return t, fmt.Errorf("%.40q is not %s; write a date such as 2030-12-31", text, what)
	}
	return t, nil
}

// respell writes a date year first. It returns any other text as it is.
func respell(text string) (string, error) {
	parts := dateAndClock.FindStringSubmatch(text)
	if parts == nil {
		return text, nil
	}
	first, firstIsName := datePart(parts[1])
	second, secondIsName := datePart(parts[2])
	last, _ := datePart(parts[3])
	year, month, day := last, second, first
	switch {
	case len(parts[1]) == 4 && !firstIsName:
		year, day = first, last
	case len(parts[3]) != 4:
		return "", errors.New("its year is not in full; write it as in 2030-12-31")
	case firstIsName, !secondIsName && second > 12:
		month, day = first, second
	case !secondIsName && first <= 12 && first != second && first*second != 0:
		return "", fmt.Errorf("it is ambiguous: it may be %d %s or %d %s; write %d-%02d-%02d or %[5]d-%02[7]d-%02[6]d",
			first, time.Month(second), second, time.Month(first), year, second, first)
	}
	clock := parts[4]
	for _, layout := range [...]string{"3:04 PM", "3:04:05 PM"} {
		if t, err := time.Parse(layout, clock); err == nil {
			clock = t.Format(time.TimeOnly)
		}
	}
	return fmt.Sprintf("%04d-%02d-%02d %s", year, month, day, clock), nil
}

// datePart reads a number, or the name of a month in capitals. It returns 0 for any other word.
func datePart(part string) (n int, isName bool) {
	if n, err := strconv.Atoi(part); err == nil {
		return n, false
	}
	for month := time.January; month <= time.December; month++ {
		if strings.HasPrefix(strings.ToUpper(month.String()), part) {
			return int(month), true
		}
	}
	return 0, true
}
