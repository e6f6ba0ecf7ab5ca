package store

import "sync"

// ledger knows whether a run has committed all that it has written. If so, the
// run can end without a search of the stored rows, which grows with the store.
type ledger struct {
	mu sync.Mutex
	// committed has each input with rows, and says whether it is in a commit.
	committed map[uint32]bool
}

func (l *ledger) noteRows(input uint32) { l.note(input, false) }

func (l *ledger) noteCommit(inputs []Input) {
	for _, in := range inputs {
		l.note(in.ID, true)
	}
}

func (l *ledger) note(input uint32, committed bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.committed == nil {
		l.committed = map[uint32]bool{}
	}
	l.committed[input] = l.committed[input] || committed
}

func (l *ledger) balanced() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, committed := range l.committed {
		if !committed {
			return false
		}
	}
	return true
}
