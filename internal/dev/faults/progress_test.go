package faults

import (
	"fmt"
	"os"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

// watched is a process whose progress is measured in write system calls. Unlike
// time, these do not depend on the machine's load, and they crowd around the
// moments at which a fault can do harm.
type watched struct {
	*lab.Process
	accounting string
}

func (t *trial) watch(args ...string) watched {
	cmd := t.command(args...)
	p := lab.Start(t, cmd)
	return watched{p, fmt.Sprintf("/proc/%d/io", cmd.Process.Pid)}
}

// awaitWrites returns once the process has made n writes or has ended, with the last count seen.
func (w watched) awaitWrites(n int) (writes int) {
	// The kernel offers no event for this, so poll, often enough to stop close to n.
	for writes < n {
		text, err := os.ReadFile(w.accounting)
		if err != nil {
			break
		}
		var other int
		if _, err := fmt.Sscanf(string(text), "rchar: %d\nwchar: %d\nsyscr: %d\nsyscw: %d", &other, &other, &other, &writes); err != nil {
			break
		}
		time.Sleep(time.Millisecond)
	}
	return writes
}

// countWrites runs a command that must succeed.
func (t *trial) countWrites(args ...string) int {
	w := t.watch(args...)
	writes := w.awaitWrites(1 << 30)
	t.succeeds(w.Process)
	if writes == 0 {
		t.Fatalf("%s counts no writes", w.accounting)
	}
	return writes
}
