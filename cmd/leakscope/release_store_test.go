package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

// keptAnswers are the files that hold what a release's store must still say,
// and the commands that say it.
var keptAnswers = map[string][]string{
	"verdicts.csv": {"query", "--format", "csv", `SELECT time, source, peer_ip, peer_as, view, event, prefix, as_path, communities,
		rov, rov_reason, aspa, aspa_reason, spl, otc, valley, leaker_as, eligible, snapshot FROM verdicts WHERE peer_as = 64501 ORDER BY ALL`},
	"counts.csv": {"query", "--format", "csv", `SELECT (SELECT count() FROM verdicts) AS verdicts, (SELECT count() FROM peer_events) AS peer_events,
		(SELECT count() FROM inputs) AS inputs, (SELECT count() FROM observations) AS observations, (SELECT count() FROM contexts) AS contexts`},
}

// splitSample copies the sample, and writes its routes as two text files. The
// hijack begins in first.txt and is withdrawn in second.txt.
func (u user) splitSample() {
	u.Helper()
	u.copySample()
	lines := u.leakscope("dump", "routes")
	withdrawal := strings.Index(lines, "|W|192.0.2.8|64503|198.19.1.0/24")
	cut := strings.LastIndexByte(lines[:withdrawal], '\n') + 1
	u.write("first.txt", lines[:cut])
	u.write("second.txt", lines[cut:])
}

// withStore runs a command on the store in the user's directory.
func (u user) withStore(args ...string) string {
	u.Helper()
	return u.leakscope(append(args, "--store", "store")...)
}

func (u user) analyze(args ...string) string {
	u.Helper()
	return u.withStore(append([]string{"analyze", "--rpki", "rpki", "--as-rel", "20260301.as-rel.txt", "--as2org", "20260301.as-org2info.txt"}, args...)...)
}

func keepStore(u user) {
	u.splitSample()
	u.analyze("first.txt")
	for name, args := range keptAnswers {
		u.write(u.kept(name), u.withStore(args...))
	}
	u.archive("store.tar.gz", "store")
}

func checkStore(u user) {
	u.splitSample()
	u.extract("store.tar.gz")
	for name, args := range keptAnswers {
		if u.withStore(args...) != u.read(u.kept(name)) {
			u.Errorf("the store no longer gives %s", name)
		}
	}
	// Only the checkpoint can tell that the withdrawals end a hijack.
	u.analyze("second.txt")
	hijacks := u.withStore("report", "hijacks", "--as", "64507", "--format", "jsonl")
	if strings.Count(hijacks, "\n") != 1 || !strings.Contains(hijacks, `"start":"2026-03-01T13:10:`) || !strings.Contains(hijacks, `"end":"2026-03-01T13:35:`) {
		u.Errorf("after going on from the checkpoint, the hijacks are\n%s", hijacks)
	}
}

func keepConfig(u user) {
	u.write(u.kept("leakscope.yaml"), u.read(filepath.Join(u.source, "packaging", "leakscope.yaml")))
}

func checkConfig(u user) {
	u.leakscope("config", "check", "--config", u.kept("leakscope.yaml"))
}

func (u user) copySample() {
	u.Helper()
	u.check(os.CopyFS(u.dir, os.DirFS(filepath.Join(testenv.Root(), "testdata", "sample"))))
}
