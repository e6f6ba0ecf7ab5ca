package analyze

import (
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/storetest"
)

func TestAFileThatGoesOnInTheFutureIsReadOnce(t *testing.T) {
	h := newHistory(t, storetest.Open(t))
	today := time.Since(epoch)
	file := h.file("updates", ordinary(today), strings.Repeat(ordinary(today+100*day), 20))
	if first, second := h.run(file), h.run(file); first.Read != 1 || second.Read != 0 {
		t.Errorf("the runs read %d and %d files, want 1 and 0\n%s", first.Read, second.Read, h.log)
	}
}
