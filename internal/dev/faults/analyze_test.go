package faults

import (
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

// committedRows selects every column but those that identify the run.
const committedRows = `
	SELECT toString(tuple(* EXCEPT (run, input, seq))) FROM verdicts UNION ALL
	SELECT toString(tuple(* EXCEPT (run, input, seq))) FROM peer_events`

const (
	// updateRows leaves out what a table dump adds or may move.
	updateRows   = `SELECT toString(tuple(* EXCEPT (run, input, seq))) FROM verdicts WHERE event IN ('announce', 'withdraw')`
	rowsOfSource = `SELECT toString(tuple(* EXCEPT (run, input, seq))) FROM verdicts WHERE source = 'archive'`
)

// analysis is a command that commits the sample file by file, and what it gives
// when nothing disturbs it.
type analysis struct {
	// args is the flags and then the files, of which the earliest is first.
	args, flags, files []string
	rows, incidents    []string
	// These are parts of the result, for faults that may change the rest.
	updateRows, rowsOfSource, courses, suspectPrefixes []string
	laterDump                                          []byte
	// creating and analysing count the writes that make a new store, and the rest.
	creating, analysing int
}

func newAnalysis(t *trial) *analysis {
	a := &analysis{
		flags: []string{"analyze", "--commit-every", "0", "--rpki", sample("rpki"), "--as-rel", sample("20260301.as-rel.txt")},
		files: append([]string{sample("routes/rib.20260301.1200.mrt")}, splitUpdates(t)...),
	}
	a.args = slices.Concat(a.flags, a.files)
	a.creating = t.countWrites("query", "SELECT count() FROM verdicts")
	a.analysing = t.countWrites(a.args...)
	t.Logf("%d writes create the store, and %d analyse the sample", a.creating, a.analysing)
	a.rows = t.query(committedRows)
	a.incidents = t.incidents()
	if len(a.rows) < 1309 || len(a.incidents) < 2 {
		t.Fatalf("an undisturbed run gives %d rows and the incidents %q", len(a.rows), a.incidents)
	}
	a.updateRows, a.rowsOfSource = t.query(updateRows), t.query(rowsOfSource)
	a.courses, a.suspectPrefixes = t.outline(course), t.suspectPrefixes()
	a.laterDump = t.dumpDuringIncident()
	return a
}

// splitUpdates writes a file for each quarter of an hour of the sample, so that
// both incidents span commits, and returns them in order.
func splitUpdates(t *trial) (paths []string) {
	const headerLen, quarter = 12, 15 * 60
	records, err := os.ReadFile(sample("routes/updates.20260301.1200.mrt"))
	t.must(err)
	files := map[uint32][]byte{}
	for len(records) > 0 {
		n := binary.BigEndian.Uint32(records) / quarter
		length := headerLen + binary.BigEndian.Uint32(records[8:])
		files[n] = append(files[n], records[:length]...)
		records = records[length:]
	}
	dir := t.TempDir()
	for _, n := range slices.Sorted(maps.Keys(files)) {
		path := filepath.Join(dir, fmt.Sprint(n, ".mrt"))
		t.must(os.WriteFile(path, files[n], 0o600))
		paths = append(paths, path)
	}
	return paths
}

func (t *trial) succeeds(p *lab.Process) {
	t.Helper()
	if status := wait(p); status != 0 {
		t.Fatalf("exit status %d", status)
	}
}

// incidents returns a line of JSON for each.
func (t *trial) incidents() (all []string) {
	for _, kind := range []string{"leaks", "hijacks"} {
		if lines := t.run("report", kind, "--format", "jsonl"); lines != "" {
			all = append(all, strings.Split(lines, "\n")...)
		}
	}
	return all
}

func (a *analysis) compare(t *trial) {
	t.Helper()
	t.same("rows", t.query(committedRows), a.rows)
	t.same("incidents", t.incidents(), a.incidents)
}

// finish runs the command again, which is all that a user need do.
func (a *analysis) finish(t *trial) {
	t.Helper()
	t.run(a.args...)
	a.compare(t)
}

// checkPartial requires that unfinished work shows no wrong row, and whole files only.
func (a *analysis) checkPartial(t *trial) {
	t.Helper()
	rows := t.query(committedRows)
	t.Logf("%d of %d rows show", len(rows), len(a.rows))
	t.same("rows of an unfinished run", without(rows, a.rows), nil)
	t.same("rows less those of committed files", t.query(`SELECT
		(SELECT count() FROM verdicts) - (SELECT sum(dumped + announced + withdrawn + rescored) FROM inputs)`), []string{"0"})
}

func (a *analysis) interrupt(t *trial, signal syscall.Signal) {
	for _, writes := range []int{a.creating + t.IntN(a.analysing*2/3), 1 + t.IntN(a.analysing/2)} {
		p := t.watch(a.args...)
		p.awaitWrites(writes)
		if status := p.Stop(signal); status > 1 || status == 1 && !strings.Contains(p.Printed(), "interrupted") {
			t.Errorf("exit status %d", status)
		}
		a.checkPartial(t)
	}
	a.finish(t)
}

// firstStart cuts short the engine's own first files and the migration.
func (a *analysis) firstStart(t *trial) {
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGINT, syscall.SIGKILL} {
		p := t.watch(a.args...)
		p.awaitWrites(1 + t.IntN(a.creating*2/3))
		p.Stop(signal)
	}
	a.finish(t)
}

func (a *analysis) fullDisk(t *trial) {
	d := t.mountDisk()
	// The engine writes nothing with less than the reserve free, so the first run
	// fails at the start, the second in the migration and the third among the commits.
	const reserve = 1 << 20
	for _, room := range []int{t.IntN(reserve / 8), reserve + t.IntN(reserve/8), reserve*5/4 + t.IntN(reserve)} {
		d.fill(room)
		cmd := t.command(a.args...)
		cmd.Env = append(cmd.Env, "LEAKSCOPE_CLICKHOUSE_TIMEOUT=3s")
		p := lab.Start(t, cmd)
		status := wait(p)
		t.Logf("with %d bytes free: exit status %d: %s", room, status, p.Printed())
		if status != 0 && (status != 1 || !strings.Contains(strings.ToLower(p.Printed()), "space")) {
			t.Error("want exit status 1 and a message about the lack of space")
		}
		d.clear()
	}
	a.checkPartial(t)
	a.finish(t)
}

// flakyStore allows the command to give up, so long as it says so.
func (a *analysis) flakyStore(t *trial) {
	s := t.useFlakyServer()
	for range 3 {
		s.fail(t.Uint64())
		p := t.start(append(slices.Clip(a.args), "--config", s.config)...)
		status := wait(p)
		t.Logf("exit status %d after %v", status, s.repair())
		if status == 0 {
			a.compare(t)
			return
		}
		if status != 1 {
			t.Fatal("want exit status 0 or 1")
		}
		a.checkPartial(t)
	}
	a.finish(t)
}

// twoProcesses runs the command twice at once. One holds the directory and
// serves the other, and half of the time the first is killed.
func (a *analysis) twoProcesses(t *trial) {
	first := t.watch(a.args...)
	lead := t.IntN(a.creating + a.analysing/2)
	first.awaitWrites(lead)
	second := t.start(a.args...)
	if t.IntN(2) == 0 {
		first.awaitWrites(lead + t.IntN(a.analysing))
		first.Stop(syscall.SIGKILL)
	} else {
		t.succeeds(first.Process)
	}
	t.succeeds(second)
	a.compare(t)
}
