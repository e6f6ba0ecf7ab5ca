package serve

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rib"
)

const following = "  follow: [{from: $DIR/lab, every: 50ms}]\n"

func sample(name string) string { return filepath.Join(testenv.Root(), "testdata", "sample", name) }

// copySample puts a file of the sample into the rig's directory.
func (r *rig) copySample(name, to string) {
	content, err := os.ReadFile(sample(name))
	r.check(err)
	r.check(os.MkdirAll(filepath.Dir(filepath.Join(r.dir, to)), 0o755))
	r.write(to, string(content))
}

func TestFollowedFilesAreStoredOnce(t *testing.T) {
	r := newRig(t)
	settings := following + "as_rel: [" + sample("20260301.as-rel.txt") + "]\n"
	r.copySample("routes/rib.20260301.1200.mrt", "lab/rib.mrt")
	r.start(settings)
	r.stores("SELECT source, count() FROM inputs GROUP BY source", "lab\t1")
	if r.Addresses().BMP != "" {
		t.Error("following files alone opened the BMP port")
	}
	r.halt()
	r.copySample("routes/updates.20260301.1200.mrt", "lab/updates.mrt")
	r.start(settings)
	r.stores("SELECT count(), sum(dumped + announced + withdrawn) = (SELECT count() FROM verdicts) FROM inputs", "2\t1")
	lab.Await(t, "an alert", func() bool { return len(r.hook.Items()) > 0 })
	contains(t, r.hook.Items()[0].Body, "incident.opened", `"sources":["lab"]`)
}

func TestACollectorIsFollowedFromItsNewestDump(t *testing.T) {
	r := newRig(t)
	mirror := httptest.NewServer(http.FileServer(http.Dir(filepath.Join(r.dir, "mirror"))))
	t.Cleanup(mirror.Close)
	at := time.Now().UTC().Add(-time.Hour).Truncate(8 * time.Hour)
	month, timestamp := "mirror/rrc00/"+at.Format("2006.01/"), at.Format(".20060102.1504.gz")
	r.copySample("routes/rib.20260301.1200.mrt", month+"bview"+timestamp)
	r.copySample("routes/updates.20260301.1200.mrt", month+"updates"+timestamp)
	r.start("  follow: [{from: rrc00, every: 200ms}]\narchive: {cache: $DIR/cache, ris_url: " + mirror.URL + "}\n")
	r.stores("SELECT source, count() FROM inputs GROUP BY source", "rrc00\t2")
}

func TestAStrayFileDoesNotHoldUpLaterOnes(t *testing.T) {
	r := newRig(t)
	r.check(os.Mkdir(filepath.Join(r.dir, "lab"), 0o755))
	r.write("lab/updates.0000", "<html>Not found</html>")
	r.start(following)
	r.logs("updates.0000")
	r.copySample("routes/rib.20260301.1200.mrt", "lab/rib.mrt")
	r.stores("SELECT count() FROM inputs", "1")
}

func TestFollowedRoutesAreRescoredOnceAndWithoutANewFile(t *testing.T) {
	const (
		first  = "TABLE_DUMP2|1772366400|B|192.0.2.1|64501|" + ours + "|64501 64496|IGP|192.0.2.1|0|0||NAG||\n"
		second = "BGP4MP|1772366400|W|192.0.2.1|64501|" + ours + "\n"
		rows   = "SELECT event, rov FROM verdicts ORDER BY time, run, seq"
	)
	r := newRig(t)
	r.check(os.Mkdir(filepath.Join(r.dir, "lab"), 0o755))
	r.write("lab/first.txt", first)
	r.start(following)
	r.stores(rows, "dump\tvalid")
	r.write("rpki.json", `{"roas":[]}`)
	r.stores(rows, "dump\tvalid\nrescore\tnot_found")
	lab.Await(t, "the commit", func() bool { return r.Status().Sources[0].Tally.Events[rib.Rescore] == 1 })

	r.start(following)
	lab.Await(t, "the held route", func() bool { feeds := r.Status().Sources; return len(feeds) == 1 && feeds[0].Routes == 1 })
	r.halt()
	r.write("rpki.json", roaForOurs)
	r.start(following)
	r.stores(rows, "dump\tvalid\nrescore\tnot_found\nrescore\tvalid")
	r.write("lab/second.txt", second)
	r.stores(rows, "dump\tvalid\nrescore\tnot_found\nrescore\tvalid\nwithdraw\tunchecked")
}

// The lines of three followed files: a table, a hijack two hours later, and its withdrawal.
const (
	tableLine      = "TABLE_DUMP2|1772366400|B|192.0.2.1|64501|" + ours + "|64501 64496|IGP|192.0.2.1|0|0||NAG||\n"
	hijackLine     = "BGP4MP|1772373600|A|192.0.2.1|64501|" + ours + "|64501 64511|IGP|192.0.2.1|0|0||NAG||\n"
	withdrawalLine = "BGP4MP|1772373900|W|192.0.2.1|64501|" + ours + "\n"
)

// followTable starts following a directory, and waits until its one file is stored.
func (r *rig) followTable(line string) {
	r.check(os.Mkdir(filepath.Join(r.dir, "lab"), 0o755))
	r.write("lab/1.txt", line)
	r.start(following + atOnce)
	r.stores("SELECT count() FROM inputs", "1")
}

func TestFollowedRoutesAreJudgedAfterARestartWithNoNewFile(t *testing.T) {
	r := newRig(t)
	r.followTable(strings.Replace(tableLine, ours, other, 1))
	lab.Await(t, "the local checkpoint", func() bool {
		_, err := os.Stat(filepath.Join(r.dir, "state/followed/lab.checkpoint"))
		return err == nil
	})
	r.halt()
	r.check(os.Remove(filepath.Join(r.dir, "lab/1.txt")))
	r.start(following + atOnce + "detect: {watch: {prefixes: [{prefix: " + other + ", origins: [64497]}]}}\n")
	contains(t, r.receives("incident.opened").Subject, other)
}

func TestAnAlertThatNoCommitConfirmsIsEnded(t *testing.T) {
	r := newRig(t)
	r.followTable(strings.Replace(tableLine, ours, other, 1))
	r.noCommits.Store(true)
	r.write("lab/2.txt", hijackLine)
	r.receives("incident.opened")
	// The file is read again with a ROA that allows the route, and holds no incident.
	r.write("rpki.json", strings.Replace(roaForOurs, "64496", "64511", 1))
	r.stores("SELECT rov FROM verdicts WHERE event = 'announce'", "valid")
	r.receives("incident.opened", "incident.ended")
}

func TestStoppingDoesNotWaitForARescoreThatHangs(t *testing.T) {
	r := newRig(t)
	r.followTable(tableLine)
	r.hangs.Store(true)
	r.write("rpki.json", `{"roas":[]}`)
	lab.Await(t, "the rescore", func() bool { return r.hung.Load() > 0 })
	var stopped atomic.Bool
	go func() {
		r.halt()
		stopped.Store(true)
	}()
	lab.Await(t, "the daemon to stop", stopped.Load)
}
