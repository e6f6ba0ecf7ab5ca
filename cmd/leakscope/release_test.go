package main

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

var (
	keep        = flag.Bool("keep", false, "write the fixtures of this release to testdata/releases")
	keepProgram = flag.String("keep-program", "", "with -keep: have this build of an earlier release write the fixtures that it lacks")
	keepSource  = flag.String("keep-source", "", "with -keep-program: the directory of that release's source")
)

// A fixture is something that a release wrote, and that every later one must
// still work with. Each release has a directory of them in testdata/releases.
type fixture struct {
	// file is the fixture's main file in that directory.
	file string
	// keep has a release write the fixture, and check tries it with this build.
	keep, check func(user)
}

// fixturesOf returns those that a release has.
func fixturesOf(number string) []fixture {
	all := []fixture{
		{"api.txt", keepAPI, checkAPI},
		{"commands.txt", keepCommands, checkCommands},
		{"leakscope.yaml", keepConfig, checkConfig},
		{"store.tar.gz", keepStore, checkStore},
		{"store-incidents.csv", keepStoreIncidents, checkStoreIncidents},
		{"settings.tar.gz", keepSettings, checkSettings},
		{"serve.tar.gz", keepServe, checkServe},
		{"recording.tar.gz", keepRecording, checkRecording},
		{"repository-cache.tar.gz", keepRepositoryCache, checkRepositoryCache},
	}
	if number == "1.0.0" {
		return all
	}
	return append(all,
		fixture{"triage.tar.gz", keepTriage, checkTriage},
		fixture{"health.tar.gz", keepHealth, checkHealth},
		fixture{"watch.tar.gz", keepWatch, checkWatch},
	)
}

func TestReleases(t *testing.T) {
	if *keep {
		keepRelease(t)
	}
	for _, dir := range keptReleases(t) {
		for _, f := range fixturesOf(filepath.Base(dir)) {
			t.Run(filepath.Base(dir)+"/"+f.file, func(t *testing.T) {
				f.check(user{T: t, dir: t.TempDir(), program: "leakscope", source: testenv.Root(), fixtures: dir})
			})
		}
	}
}

func releasesDir() string { return filepath.Join(testenv.Root(), "testdata", "releases") }

// keptReleases returns the directory of each release's fixtures.
func keptReleases(t *testing.T) []string {
	t.Helper()
	dirs, err := filepath.Glob(filepath.Join(releasesDir(), "[0-9]*"))
	if err != nil || len(dirs) == 0 {
		t.Fatalf("found no release in %s: %v", releasesDir(), err)
	}
	return dirs
}

// keepRelease writes the fixtures of this build, or the missing ones of the
// release that -keep-program names. It never replaces one.
func keepRelease(t *testing.T) {
	u := user{T: t, program: "leakscope", source: testenv.Root(), fixtures: filepath.Join(releasesDir(), release)}
	switch {
	case *keepProgram == "":
		if err := os.Mkdir(u.fixtures, 0o755); err != nil {
			t.Fatalf("%v; to add to an earlier release's fixtures, give -keep-program and -keep-source", err)
		}
	case !filepath.IsAbs(*keepProgram) || !filepath.IsAbs(*keepSource):
		t.Fatal("-keep-program and -keep-source both need an absolute path")
	default:
		u.program = *keepProgram
		u.source = *keepSource
		// It prints "leakscope 1.0.0+COMMIT (go…)".
		number, _, _ := strings.Cut(strings.Fields(u.leakscope("version"))[1], "+")
		u.fixtures = filepath.Join(releasesDir(), number)
	}
	for _, f := range fixturesOf(filepath.Base(u.fixtures)) {
		if _, err := os.Stat(u.kept(f.file)); err != nil {
			u.dir = t.TempDir()
			f.keep(u)
		}
	}
}

// user runs one build of leakscope in a directory of its own. Paths are relative
// to that directory, which keeps those of this machine out of the fixtures.
type user struct {
	*testing.T
	dir string
	// program is the build, and source the directory that it was built from.
	program, source string
	// fixtures is the directory of the release that is being kept or checked.
	fixtures string
}

func (u user) check(err error) {
	u.Helper()
	if err != nil {
		u.Fatal(err)
	}
}

func (u user) command(program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(u.Context(), program, args...)
	cmd.Dir = u.dir
	return cmd
}

// run returns the output of a program that must succeed.
func (u user) run(program string, args ...string) string {
	u.Helper()
	var stderr strings.Builder
	cmd := u.command(program, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		u.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, &stderr)
	}
	return string(out)
}

func (u user) leakscope(args ...string) string {
	u.Helper()
	return u.run(u.program, args...)
}

func (u user) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(u.dir, name)
}

// kept returns the path of a file among the release's fixtures.
func (u user) kept(name string) string { return filepath.Join(u.fixtures, name) }

func (u user) read(name string) string {
	u.Helper()
	content, err := os.ReadFile(u.path(name))
	u.check(err)
	return string(content)
}

func (u user) write(name, content string) {
	u.Helper()
	u.check(os.MkdirAll(filepath.Dir(u.path(name)), 0o755))
	u.check(os.WriteFile(u.path(name), []byte(content), 0o644))
}

func decodeJSON[T any](t *testing.T, text string, into *T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), into); err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
}

// corrections turns the results that a release got wrong, as its fixtures have them, into the right ones.
var corrections = strings.NewReplacer(
	// The squatter's session went down, so the squat was not seen to end.
	"AS64509,2026-03-01T13:40:04Z,2026-03-01T13:42:00Z,", "AS64509,2026-03-01T13:40:04Z,open,",
	// The ROAs are of March, and so are no proof about a recording of December.
	"2026-12-25T03:52:45Z,open,high,15, rov_invalid+8 ", "2026-12-25T03:52:45Z,open,medium,7, ",
)

func (u user) expect(what, got, want string) {
	u.Helper()
	want = corrections.Replace(want)
	if got != want {
		u.Errorf("%s:\n%s\nwant:\n%s", what, got, want)
	}
}

// archive keeps files as a fixture, without the name of their owner.
func (u user) archive(fixture string, names ...string) {
	u.Helper()
	u.run("tar", append([]string{"--owner=0", "--group=0", "--numeric-owner", "-czf", u.kept(fixture)}, names...)...)
}

func (u user) extract(fixture string) {
	u.Helper()
	u.run("tar", "-xzf", u.kept(fixture))
}
