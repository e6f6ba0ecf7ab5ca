package main

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

var keep = flag.Bool("keep", false, "write the fixtures of this release to testdata/releases")

// What each release's store must still say, and the commands that say it.
var keptAnswers = map[string][]string{
	"verdicts.csv": {"query", "--format", "csv", `SELECT time, source, peer_ip, peer_as, view, event, prefix, as_path, communities,
		rov, rov_reason, aspa, aspa_reason, spl, otc, valley, leaker_as, eligible, snapshot FROM verdicts WHERE peer_as = 64501 ORDER BY ALL`},
	"counts.csv": {"query", "--format", "csv", `SELECT (SELECT count() FROM verdicts) AS verdicts, (SELECT count() FROM peer_events) AS peer_events,
		(SELECT count() FROM inputs) AS inputs, (SELECT count() FROM observations) AS observations, (SELECT count() FROM contexts) AS contexts`},
}

// user runs commands in a directory that holds a store and a config.
type user struct {
	*testing.T
	dir string
}

func (u user) run(program string, args ...string) string {
	u.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(u.Context(), program, args...)
	cmd.Dir, cmd.Stderr = u.dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		u.Fatalf("%s %s: %v\n%s", program, args[0], err, &stderr)
	}
	return string(out)
}

func (u user) leakscope(args ...string) string {
	u.Helper()
	return u.run("leakscope", append(args, "--store", "store")...)
}

func (u user) write(path, content string) {
	u.Helper()
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		u.Fatal(err)
	}
}

// newUser has the sample as text, in two files that part during its hijack.
func newUser(t *testing.T) user {
	u := user{t, t.TempDir()}
	if err := os.CopyFS(u.dir, os.DirFS(filepath.Join(testenv.Root(), "testdata", "sample"))); err != nil {
		t.Fatal(err)
	}
	lines := u.run("leakscope", "dump", "routes")
	cut := strings.LastIndexByte(lines[:strings.Index(lines, "|W|192.0.2.8|64503|198.19.1.0/24")], '\n') + 1
	u.write(filepath.Join(u.dir, "first.txt"), lines[:cut])
	u.write(filepath.Join(u.dir, "second.txt"), lines[cut:])
	return u
}

func (u user) analyze(file string) {
	u.leakscope("analyze", "--rpki", "rpki", "--as-rel", "20260301.as-rel.txt", "--as2org", "20260301.as-org2info.txt", file)
}

func keepRelease(t *testing.T, dir string) {
	if err := os.Mkdir(dir, 0o755); err != nil {
		t.Fatalf("%v; a release's fixtures are written once", err)
	}
	u := newUser(t)
	u.analyze("first.txt")
	for name, args := range keptAnswers {
		u.write(filepath.Join(dir, name), u.leakscope(args...))
	}
	u.run("tar", "--owner=0", "--group=0", "-czf", filepath.Join(dir, "store.tar.gz"), "store")
	u.run("cp", filepath.Join(testenv.Root(), "packaging", "leakscope.yaml"), dir)
}

func TestReleases(t *testing.T) {
	releases := filepath.Join(testenv.Root(), "testdata", "releases")
	if *keep {
		keepRelease(t, filepath.Join(releases, release))
	}
	kept, err := os.ReadDir(releases)
	if err != nil || len(kept) == 0 {
		t.Fatalf("no release is kept: %v", err)
	}
	for _, entry := range kept {
		t.Run(entry.Name(), func(t *testing.T) {
			u, dir := newUser(t), filepath.Join(releases, entry.Name())
			u.run("tar", "-xzf", filepath.Join(dir, "store.tar.gz"))
			u.run("leakscope", "config", "check", "--config", filepath.Join(dir, "leakscope.yaml"))
			for name, args := range keptAnswers {
				if want, err := os.ReadFile(filepath.Join(dir, name)); err != nil || u.leakscope(args...) != string(want) {
					t.Errorf("the store no longer gives %s (%v)", name, err)
				}
			}
			// Only the checkpoint can tell that the withdrawals end a hijack.
			u.analyze("second.txt")
			hijacks := u.leakscope("report", "hijacks", "--as", "64507", "--format", "jsonl")
			if strings.Count(hijacks, "\n") != 1 || !strings.Contains(hijacks, `"start":"2026-03-01T13:10:`) || !strings.Contains(hijacks, `"end":"2026-03-01T13:35:`) {
				t.Errorf("after going on from the checkpoint, the hijacks are\n%s", hijacks)
			}
		})
	}
}
