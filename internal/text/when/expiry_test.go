package when

import (
	"strings"
	"testing"
	"time"
)

func TestParseExpiry(t *testing.T) {
	for want, texts := range map[string][]string{
		"2026-03-04 00:00:00": {"2026-03-04", "2026/03/04", "2026.3.4", "4 Mar 2026", "04-mar-2026", "March 4, 2026", "4th March 2026", "20260304", "2026-03-04T01:00:00+01:00"},
		"2026-03-14 00:00:00": {"14/03/2026", "3/14/2026", "14.03.2026"},
		"2026-08-03 18:30:00": {"2026/08/03 18:30", "3 Aug 2026 6:30 pm", "August 3, 2026, 18:30:00 UTC"},
		"2026-03-03 00:00:00": {"03/03/2026"},
	} {
		for _, text := range texts {
			if got, err := ParseExpiry(text); err != nil || got.Format(time.DateTime) != want {
				t.Errorf("%q: got %v, %v", text, got, err)
			}
		}
	}
	for text, want := range map[string]string{
		"03/04/2026": "it may be 3 April or 4 March; write 2026-04-03 or 2026-03-04",
		"4-Mar-26":   "its year is not in full", "30 Feb 2026": "such as", "4 Mai 2026": "such as", "30d": "such as", "46085": "such as",
	} {
		if got, err := ParseExpiry(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}
