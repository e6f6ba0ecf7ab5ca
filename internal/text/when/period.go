package when

import (
	"strings"
	"time"
)

// End returns the end of a period, given its start and the text that [Parse] read
// as to. A date means the midnight that begins it, so 2008-02-24 to 2008-02-25 is one
// day. If the period starts on that very date, it means the midnight that ends it.
func End(from, to time.Time, toText string) time.Time {
	next := to.AddDate(0, 0, 1)
	if isDate(strings.TrimSpace(toText)) && !from.Before(to) && from.Before(next) {
		return next
	}
	return to
}

func isDate(text string) bool {
	text = strings.TrimSpace(strings.TrimSuffix(strings.ToUpper(text), "UTC"))
	_, dashed := time.Parse(time.DateOnly, text)
	_, plain := time.Parse("20060102", text)
	return dashed == nil || plain == nil
}
