package notify

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/file/statefile"
)

const (
	outboxVersion = 1
	// maxWaiting bounds what an absent destination can cost in disk space.
	maxWaiting = 10_000
	// remembered is how many finished messages a queue knows again. It need
	// only outlast the gap between a Put and its caller's own save.
	remembered = 1000
	maxBackoff = 5 * time.Minute
	// maxRefusals is how often a destination may turn down one message.
	maxRefusals = 10
)

// The state of a message is the extension of its file, so one rename moves it on.
const (
	waitingExt = ".json"
	sentExt    = ".sent"
	failedExt  = ".failed"
)

// backoff spaces out attempts. The zero value is due.
type backoff struct {
	failures int
	next     time.Time
}

// due is also true when the clock was set back, which must not stall delivery.
func (b *backoff) due(now time.Time) bool {
	return !now.Before(b.next) || b.next.Sub(now) > maxBackoff
}

func (b *backoff) fail(now time.Time) {
	b.next = now.Add(min(time.Second<<min(b.failures, 16), maxBackoff))
	b.failures++
}

// letter is one message for one destination, in the file SEQUENCE-DIGEST.EXT.
type letter struct {
	sequence uint64
	digest   string
	ext      string
	retry    backoff
}

// queue is the directory of one destination. The Outbox's lock guards it.
type queue struct {
	dir      string
	sender   Sender // nil while the configuration lacks the destination
	waiting  []*letter
	finished []*letter
	sequence uint64
	retry    backoff
	busy     bool
	status   Status
}

func digest(id string) string {
	sum := sha256.Sum256([]byte(id))
	return hex.EncodeToString(sum[:12])
}

func (q *queue) path(l *letter) string {
	return filepath.Join(q.dir, fmt.Sprintf("%012d-%s%s", l.sequence, l.digest, l.ext))
}

func loadQueue(dir string) (*queue, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	q := &queue{dir: dir}
	for _, entry := range entries {
		ext := filepath.Ext(entry.Name())
		number, sum, _ := strings.Cut(strings.TrimSuffix(entry.Name(), ext), "-")
		sequence, err := strconv.ParseUint(number, 10, 64)
		if err != nil {
			continue
		}
		q.sequence = max(q.sequence, sequence)
		if l := (&letter{sequence: sequence, digest: sum, ext: ext}); ext == waitingExt {
			q.waiting = append(q.waiting, l)
		} else {
			q.finished = append(q.finished, l)
		}
	}
	return q, nil
}

func (q *queue) put(m *Message) error {
	l := &letter{sequence: q.sequence + 1, digest: digest(m.ID), ext: waitingExt}
	same := func(other *letter) bool { return other.digest == l.digest }
	if slices.ContainsFunc(q.waiting, same) || slices.ContainsFunc(q.finished, same) {
		return nil
	}
	if err := statefile.Save(q.path(l), outboxVersion, m); err != nil {
		return err
	}
	q.sequence++
	q.waiting = append(q.waiting, l)
	return nil
}

// next returns the oldest letter that may be tried now, or nil.
func (q *queue) next(now time.Time) *letter {
	if q.sender == nil || !q.retry.due(now) {
		return nil
	}
	for _, l := range q.waiting {
		if l.retry.due(now) {
			return l
		}
	}
	return nil
}

// finish takes a letter out of the waiting line. A failed one keeps its content.
func (q *queue) finish(l *letter, ext string) error {
	i := slices.Index(q.waiting, l)
	if i < 0 {
		return nil
	}
	q.waiting = slices.Delete(q.waiting, i, i+1)
	q.finished = append(q.finished, l)
	old := q.path(l)
	l.ext = ext
	err := os.Rename(old, q.path(l))
	if err == nil && ext == sentExt {
		err = os.Truncate(q.path(l), 0)
	}
	for err == nil && len(q.finished) > remembered {
		err = os.Remove(q.path(q.finished[0]))
		q.finished = q.finished[1:]
	}
	return err
}
