package analyze

import (
	"fmt"
	"testing"
	"time"
)

func TestALateDumpUndoesNoUpdate(t *testing.T) {
	const dumpAt, soonAfter = 4 * time.Hour, 4*time.Hour + 2*time.Minute
	expectEnd := func(h history, want time.Time) {
		h.Helper()
		observations, err := h.store.Observations(h.Context(), h.Name(), time.Time{}, time.Time{})
		h.must(err)
		if len(observations) != 1 || !observations[0].End.Equal(want) {
			h.Errorf("want one observation with the end %v, got %+v", want, observations)
		}
	}
	histories(t, map[string]func(history){
		"a withdrawal": func(h history) {
			h.run(h.file("1", dumped(0)), h.file("2", announced(time.Hour, firstPart, hijacker), withdrawn(soonAfter, firstPart)))
			h.run(h.file("3", dumped(dumpAt), lines("TABLE_DUMP2|%d|B", dumpAt, firstPart, hijacker)))
			h.quiet()
			expectEnd(h, epoch.Add(soonAfter))
			h.rows("event, count()", "announce 3 dump 9 withdraw 3")
		},
		"the end of a session": func(h history) {
			down := fmt.Sprintf("BGP4MP|%d|STATE|192.0.2.14|14|6|1\n", epoch.Add(soonAfter).Unix())
			entry := fmt.Sprintf("TABLE_DUMP2|%d|B|192.0.2.14|14|%s|14 300 %d|IGP\n", epoch.Add(dumpAt).Unix(), firstPart, hijacker)
			h.run(h.file("1", dumped(0)), h.file("2", announced(time.Hour, firstPart, hijacker), down, withdrawn(soonAfter, firstPart)))
			h.run(h.file("3", dumped(dumpAt), entry))
			expectEnd(h, epoch.Add(soonAfter))
		},
		"a new origin": func(h history) {
			h.run(h.file("1", dumped(0)), h.file("2", announced(soonAfter, block, hijacker)))
			h.run(h.file("3", dumped(dumpAt)))
			h.expectHijacks(fmt.Sprintf("AS%d [%s]", hijacker, block))
			expectEnd(h, time.Time{})
		},
	})
}
