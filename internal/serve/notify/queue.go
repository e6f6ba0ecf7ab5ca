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
	// outboxVersion is the version of the message files that are written. Every
	// earlier one must stay readable.
	outboxVersion = 1
	// maxWaiting bounds the disk space that an unreachable destination can take up.
	maxWaiting = 10_000
	// maxFinished is how many finished messages a queue remembers, to drop their
	// repeats. These come after a crash between a Put and its caller's own save.
	maxFinished = 1000
	// maxRejections is how often a destination may reject one message before it is given up.
	maxRejections = 10
)

// The state of a message is the extension of its file, so one rename changes it.
const (
	waitingExt = ".json"
	sentExt    = ".sent"
	failedExt  = ".failed"
)

// delivery is one message for one destination, in the file SEQUENCE-IDHASH.EXT.
type delivery struct {
	sequence uint64
	idHash   string
	ext      string
	// backoff and rejections concern this message alone.
	backoff    backoff
	rejections int
}

// queue is the directory of one destination. The Outbox's lock guards it.
type queue struct {
	dir      string
	sender   Sender // nil while the configuration lacks the destination
	waiting  []*delivery
	finished []*delivery
	sequence uint64
	// backoff holds up all messages while the destination is unreachable.
	backoff backoff
	// busy is set while a goroutine is sending from the queue.
	busy   bool
	status Status
}

// hashID turns a message ID into text that is safe in a file name or a header.
func hashID(id string) string {
	sum := sha256.Sum256([]byte(id))
	return hex.EncodeToString(sum[:12])
}

func (q *queue) path(d *delivery) string {
	return filepath.Join(q.dir, fmt.Sprintf("%012d-%s%s", d.sequence, d.idHash, d.ext))
}

func loadQueue(dir string) (*queue, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	q := &queue{dir: dir}
	for _, entry := range entries {
		ext := filepath.Ext(entry.Name())
		number, idHash, _ := strings.Cut(strings.TrimSuffix(entry.Name(), ext), "-")
		sequence, err := strconv.ParseUint(number, 10, 64)
		if err != nil {
			continue
		}
		q.sequence = max(q.sequence, sequence)
		d := &delivery{sequence: sequence, idHash: idHash, ext: ext}
		if ext == waitingExt {
			q.waiting = append(q.waiting, d)
		} else {
			q.finished = append(q.finished, d)
		}
	}
	return q, nil
}

// put stores a message, unless the queue already knows its ID.
func (q *queue) put(m *Message) error {
	d := &delivery{sequence: q.sequence + 1, idHash: hashID(m.ID), ext: waitingExt}
	same := func(other *delivery) bool { return other.idHash == d.idHash }
	if slices.ContainsFunc(q.waiting, same) || slices.ContainsFunc(q.finished, same) {
		return nil
	}
	if err := statefile.Save(q.path(d), outboxVersion, m); err != nil {
		return err
	}
	q.sequence++
	q.waiting = append(q.waiting, d)
	return nil
}

// next returns the oldest delivery that may be tried now, or nil.
func (q *queue) next(now time.Time) *delivery {
	if q.sender == nil || !q.backoff.due(now) {
		return nil
	}
	for _, d := range q.waiting {
		if d.backoff.due(now) {
			return d
		}
	}
	return nil
}

// finish ends a delivery as sent or failed. The file of a sent message is
// emptied, as its name is enough to recognise a repeat; a failed one keeps its content.
func (q *queue) finish(d *delivery, ext string) error {
	i := slices.Index(q.waiting, d)
	if i < 0 {
		return nil // The outbox overflowed and gave it up during the attempt.
	}
	q.waiting = slices.Delete(q.waiting, i, i+1)
	q.finished = append(q.finished, d)
	old := q.path(d)
	d.ext = ext
	if err := os.Rename(old, q.path(d)); err != nil {
		return err
	}
	if ext == sentExt {
		if err := os.Truncate(q.path(d), 0); err != nil {
			return err
		}
	}
	return q.trimFinished()
}

func (q *queue) trimFinished() error {
	for len(q.finished) > maxFinished {
		oldest := q.finished[0]
		q.finished = q.finished[1:]
		if err := os.Remove(q.path(oldest)); err != nil {
			return err
		}
	}
	return nil
}
