package store

import (
	"cmp"
	"context"
	"crypto/rand"

	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/queries"
)

// spoolTable stands for the table of a batch that was lost from the spool.
const spoolTable = "spool"

// damage is a row of loss_log. It names a range of inputs and not the files, so a
// file that is committed again, by a later run, leaves it with no further write.
type damage struct {
	ID      string `json:"id"`
	Settled bool   `json:"settled"`
	Table   string `json:"table"`
	Dataset string `json:"dataset"`
	runRange
	Live  bool      `json:"live"`
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
}

// runRange goes from an input or commit of one run to that of another.
type runRange struct {
	FirstRun    uint64 `json:"first_run"`
	FirstNumber uint32 `json:"first_number"`
	LastRun     uint64 `json:"last_run"`
	LastNumber  uint32 `json:"last_number"`
}

func (r runRange) has(run uint64, number uint32) bool {
	return cmp.Or(cmp.Compare(run, r.FirstRun), cmp.Compare(number, r.FirstNumber)) >= 0 &&
		cmp.Or(cmp.Compare(run, r.LastRun), cmp.Compare(number, r.LastNumber)) <= 0
}

func (r runRange) hasRun(run uint64) bool { return r.FirstRun <= run && run <= r.LastRun }

func (d damage) concerns(dataset string) bool {
	return dataset == "" || d.Dataset == "" || d.Dataset == dataset
}

func (d damage) affects(f storedFile) bool {
	number := f.Input
	if d.Table == "observation_log" {
		number = f.Commit
	}
	return f.Dataset == d.Dataset && d.has(f.Run, number)
}

// storedFile is a committed input of any data set.
type storedFile struct {
	Dataset, Name, Source string
	Run                   uint64
	Commit, Input         uint32
	First, Last           time.Time
}

func (f storedFile) key() [2]uint64 { return [2]uint64{f.Run, uint64(f.Input)} }

type runState struct {
	Run        uint64
	Dataset    string
	Live, Open bool
}

// contents is what damage is compared with.
type contents struct {
	runs  []runState
	files []storedFile
}

// contents reads the runs first, so that one that is closed has all its files listed.
func (s *Store) contents(ctx context.Context) (c contents, err error) {
	c.runs, err = Select[runState](ctx, s, queries.Get("store/run_states"), nil)
	if err != nil {
		return c, err
	}
	c.files, err = Select[storedFile](ctx, s, queries.Get("store/stored_files"), nil)
	return c, err
}

// lostData is damage that still matters, with the files that it affects.
type lostData struct {
	damage
	files []storedFile
}

// lostData leaves out damage to rows that were never committed, or have been replaced.
func (s *Store) lostData(ctx context.Context) ([]lostData, error) {
	unsettled, err := s.unsettled(ctx)
	if err != nil || len(unsettled) == 0 {
		return nil, err
	}
	c, err := s.contents(ctx)
	if err != nil {
		return nil, err
	}
	var lost []lostData
	var mended []damage
	for _, d := range unsettled {
		l := lostData{damage: d}
		for _, f := range c.files {
			if d.affects(f) {
				l.files = append(l.files, f)
			}
		}
		mayCommit := func(r runState) bool { return r.Open && !r.Live && d.hasRun(r.Run) }
		switch {
		case len(l.files) > 0 || d.Live || d.Dataset == "":
			lost = append(lost, l)
		case !slices.ContainsFunc(c.runs, mayCommit):
			d.Settled = true
			mended = append(mended, d)
		}
	}
	_ = s.logDamage(ctx, mended) // That only spares later calls the work.
	return lost, nil
}

// unsettled records new damage, and returns all that is not settled.
func (s *Store) unsettled(ctx context.Context) ([]damage, error) {
	// If it cannot be recorded, as on a full disk, it is found again each time.
	var found []damage
	var logErr error
	record := func(parts []chdb.LostPart, also ...damage) (err error) {
		found, err = s.assess(ctx, parts)
		if err != nil {
			return fmt.Errorf("the store %s may have lost data, and cannot tell which: %w", s.name, err)
		}
		logErr = s.logDamage(ctx, append(also, found...))
		return logErr
	}
	var err error
	if s.dir != nil {
		err = s.dir.TakeLost(s.layout.Database, func(parts []chdb.LostPart) error { return record(parts) })
	} else {
		err = s.takeBrokenParts(ctx, record)
	}
	if err != nil && logErr == nil {
		return nil, err
	}
	if logErr == nil {
		found = nil
	}
	found = append(found, s.unrecorded.flush(ctx, s)...)
	logged, err := Select[damage](ctx, s, queries.Get("store/losses"), nil)
	return append(logged, found...), err
}

// takeBrokenParts passes on the parts that a server has set aside since it was last
// asked, with rows for loss_log that say so.
func (s *Store) takeBrokenParts(ctx context.Context, use func([]chdb.LostPart, ...damage) error) error {
	type brokenPart struct {
		ID    string
		Table string `json:"lost_from"`
	}
	broken, err := Select[brokenPart](ctx, s, queries.Get("store/broken_parts"), Params{"replicated": s.layout.Cluster != ""})
	if accessDenied(err) {
		return nil // An account with more rights records them.
	}
	if err != nil || len(broken) == 0 {
		return err
	}
	var parts []chdb.LostPart
	var seen []damage
	for _, b := range broken {
		parts = append(parts, chdb.LostPart{Table: b.Table})
		seen = append(seen, damage{ID: b.ID, Settled: true})
	}
	return use(parts, seen...)
}

func accessDenied(err error) bool {
	return err != nil && strings.Contains(err.Error(), "ACCESS_DENIED")
}

// logDamage makes one attempt, since a reader may be waiting that has no right to write.
func (s *Store) logDamage(ctx context.Context, rows []damage) error {
	if len(rows) == 0 {
		return nil
	}
	for i := range rows {
		rows[i].First, rows[i].Last = dateTime(rows[i].First), dateTime(rows[i].Last)
	}
	in, err := jsonInsertion("loss_log", rand.Text(), rows...)
	if err != nil {
		return err
	}
	return s.attempt(ctx, in, min(directTimeout, s.cfg.Timeout))
}

// settle stops the store from reporting some damage.
func (s *Store) settle(ctx context.Context, which func(damage) bool) error {
	rows, err := s.unsettled(ctx)
	if err != nil {
		return err
	}
	rows = slices.DeleteFunc(rows, func(d damage) bool { return !which(d) })
	for i := range rows {
		rows[i].Settled = true
	}
	return s.logDamage(ctx, rows)
}

// unrecorded holds lost batches until the store takes the record of them.
type unrecorded struct {
	mu   sync.Mutex
	rows []damage
}

// recordLostBatch records that a batch has left a live run's spool without being stored.
func (s *Store) recordLostBatch(ctx context.Context, run runRow) {
	s.unrecorded.mu.Lock()
	now := time.Now()
	if run.Now != nil {
		now = run.Now()
	}
	s.unrecorded.rows = append(s.unrecorded.rows, damage{ID: rand.Text(), Table: spoolTable, Dataset: run.Dataset, Live: true, First: now, Last: now})
	s.unrecorded.mu.Unlock()
	s.unrecorded.flush(ctx, s)
}

// flush returns the rows that it could not record.
func (u *unrecorded) flush(ctx context.Context, s *Store) []damage {
	u.mu.Lock()
	defer u.mu.Unlock()
	if s.logDamage(ctx, u.rows) == nil {
		u.rows = nil
	}
	return slices.Clone(u.rows)
}
