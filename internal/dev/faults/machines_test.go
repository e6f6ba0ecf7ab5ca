package faults

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

// shares has the collectors of each machine.
var shares = []string{"rrc00,rrc01", "rrc03,rrc04", "rrc05"}

// month is the recipe of docs/tasks/scaling.md: an archive of several collectors,
// and what one process makes of it.
type month struct {
	mirror          string
	rows, incidents []string
	summary         string
}

func newMonth(t *trial) *month {
	root := t.TempDir()
	all := strings.Join(shares, ",")
	t.writeMonth(root, strings.Split(all, ","))
	m := &month{mirror: t.listen(http.FileServer(http.Dir(root)))}
	t.endsWithGaps(m.start(t, "--collector", all, "--memory-mib", "1"))
	m.rows, m.incidents, m.summary = t.query(committedRows), t.incidents(), t.summary()
	if sources := t.query("SELECT DISTINCT source FROM verdicts WHERE event = 'rescore'"); len(sources) != 5 || len(m.incidents) < 2 {
		t.Fatalf("one process rescores the routes of %q, and finds the incidents %q", sources, m.incidents)
	}
	return m
}

// writeMonth gives each collector the sample with peers of its own: the dump, and the updates
// again on every third day. The RPKI data changes daily. One quiet interval is the same file at all.
func (t *trial) writeMonth(root string, collectors []string) {
	write := func(content []byte, path ...string) {
		name := filepath.Join(root, filepath.Join(path...))
		t.must(os.MkdirAll(filepath.Dir(name), 0o700))
		t.must(os.WriteFile(name, content, 0o600))
	}
	dump, updates := t.run("dump", sample("routes/rib.20260301.1200.mrt")), t.run("dump", sample("routes/updates.20260301.1200.mrt"))
	var quiet bytes.Buffer
	t.must(gzip.NewWriter(&quiet).Close())
	for n, name := range collectors {
		write(t.moved(dump, n, 0), name, "2026.03/bview.20260301.1200.gz")
		write(quiet.Bytes(), name, "2026.03/updates.20260302.1200.gz")
		for day := 0; day < 31; day += 3 {
			write(t.moved(updates, n, day), name, fmt.Sprintf("2026.03/updates.202603%02d.1200.gz", day+1))
		}
	}
	for day := range 31 {
		export := string(t.read(sample([]string{"rpki/20260301T110000Z.json", "rpki/20260301T130000Z.json"}[day%2])))
		export = strings.ReplaceAll(export, "2026-03-01", fmt.Sprintf("2026-03-%02d", day+1))
		write([]byte(export), fmt.Sprintf("ripencc.tal/2026/03/%02d/output.json.xz", day+1))
	}
	write(t.read(sample("20260301.as-rel.txt")), "as-relationships/serial-1/20260301.as-rel.txt.bz2")
	write(t.read(sample("20260301.as-org2info.txt")), "as-organizations/20260101.as-org2info.txt.gz")
}

// moved returns the lines of a dump as another collector has them, some days later.
func (t *trial) moved(text string, collector, days int) (moved []byte) {
	const timeField, peerField = 1, 3
	for line := range strings.SplitSeq(text, "\n") {
		fields := strings.Split(line, "|")
		seconds, err := strconv.Atoi(fields[timeField])
		t.must(err)
		fields[timeField] = strconv.Itoa(seconds + days*int(24*time.Hour/time.Second))
		fields[peerField] = strings.NewReplacer("192.0.2.", fmt.Sprint("10.0.", collector, "."), "2001:db8:", fmt.Sprint("fd00:", collector, ":")).Replace(fields[peerField])
		moved = fmt.Appendln(moved, strings.Join(fields, "|"))
	}
	return moved
}

// start runs the recipe's command on a machine, which shares nothing with the others but the store.
func (m *month) start(t *trial, args ...string) *lab.Process {
	cmd := t.command(slices.Concat([]string{"analyze", "--dataset", "default", "--from", "2026-03-01T12:00", "--to", "2026-03-31"}, args)...)
	cmd.Env = append(cmd.Env, "XDG_CACHE_HOME="+t.TempDir())
	for _, archive := range []string{"RIS", "ROUTEVIEWS", "RPKI", "CAIDA"} {
		cmd.Env = append(cmd.Env, "LEAKSCOPE_ARCHIVE_"+archive+"_URL="+m.mirror)
	}
	return lab.Start(t, cmd)
}

// endsWithGaps waits for a command that must only complain of the files that the mirror lacks.
func (t *trial) endsWithGaps(p *lab.Process) {
	t.Helper()
	status := wait(p)
	for line := range strings.Lines(p.Printed()) {
		if strings.HasPrefix(line, "warning:") && !strings.Contains(line, "gap: ") {
			t.Error(line)
		}
	}
	if status != exitDamaged {
		t.Fatalf("exit status %d", status)
	}
}

func (t *trial) summary() string { return t.run("report", "summary", "--format", "json") }

// split has the machines race to create the store. One is killed in a commit, and its
// collectors move to a machine with an empty cache.
func (m *month) split(t *trial) {
	engine, database := t.newServer()
	t.store = t.listen(engine) + database
	victim := t.IntN(len(shares))
	stall := &stallingCommit{engine: engine, at: 3 + t.Int64N(6), stored: t.IntN(2) == 0}
	together := newStartingLine(t, len(shares))
	var machines []*lab.Process
	for i, share := range shares {
		way, args := engine, []string{"--collector", share}
		if i == victim {
			way, args = stall, append(args, "--commit-every", "0")
		}
		machines = append(machines, m.start(t, append(args, "--store", t.listen(together.before(way))+database)...))
	}
	lab.Await(t, "a commit to stall", stall.reached.Load)
	if status := machines[victim].Stop(syscall.SIGKILL); status >= 0 {
		t.Fatalf("it ended before it was killed, with exit status %d", status)
	}
	t.same("rows of an unfinished month", without(t.query(committedRows), m.rows), nil)

	machines[victim] = m.start(t, "--collector", shares[victim])
	for _, p := range machines {
		t.endsWithGaps(p)
	}
	if printed := machines[victim].Printed(); !strings.Contains(printed, "continuing source") {
		t.Errorf("the second machine began again:\n%s", printed)
	}
	t.same("rows", t.query(committedRows), m.rows)
	t.same("incidents", t.incidents(), m.incidents)
	t.same("lines of the summary", strings.Split(t.summary(), "\n"), strings.Split(m.summary, "\n"))
}

// startingLine holds back each machine's requests until all have sent one.
type startingLine struct {
	absent atomic.Int64
	open   context.Context
	start  context.CancelFunc
}

func newStartingLine(t *trial, machines int) *startingLine {
	l := &startingLine{}
	l.absent.Store(int64(machines))
	l.open, l.start = context.WithCancel(t.Context())
	return l
}

// before returns the handler for one machine.
func (l *startingLine) before(next http.Handler) http.Handler {
	arrive := sync.OnceFunc(func() {
		if l.absent.Add(-1) == 0 {
			l.start()
		}
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		arrive()
		<-l.open.Done()
		next.ServeHTTP(w, r)
	})
}

// stallingCommit never answers one of a machine's commits, which it may have stored.
type stallingCommit struct {
	engine  http.Handler
	at      int64
	stored  bool
	commits atomic.Int64
	reached atomic.Bool
}

func (s *stallingCommit) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query().Get("query")
	if !strings.HasPrefix(query, "INSERT") || !strings.Contains(query, "manifest") || s.commits.Add(1) != s.at {
		s.engine.ServeHTTP(w, r)
		return
	}
	if s.stored {
		s.engine.ServeHTTP(httptest.NewRecorder(), r)
	}
	// Only once the body is read does the server notice that the client has gone.
	_, _ = io.Copy(io.Discard, r.Body)
	s.reached.Store(true)
	<-r.Context().Done()
}
