package problem

import (
	"fmt"
	"testing"
	"time"
)

func TestChecksLastAndNotesExpire(t *testing.T) {
	var b Board
	found := []Problem{{Name: "b", Text: "one", Warning: true}, {Name: "a", Text: "two"}, {Name: "b", Text: "three"}}
	b.Watch("lasting", func() []Problem { return found })
	b.Note("once", Problem{Name: "file", Text: "old"})
	b.Note("once", Problem{Name: "file", Text: "new"})
	now := time.Now()
	if got, want := fmt.Sprint(b.List(now)), "[{lasting a two false } {lasting b one; three false } {once file new false }]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	found = nil
	if got := b.List(now.Add(noteLasts + time.Second)); len(got) != 0 {
		t.Errorf("a day later it still has %v", got)
	}
	for i := range 2 * maxNotes {
		b.Note("once", Problem{Name: fmt.Sprint(i)})
	}
	if got := len(b.List(now)); got != maxNotes {
		t.Errorf("%d notes are kept", got)
	}
}
