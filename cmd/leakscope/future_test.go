package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/overlay"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

// buildLaterRelease adds four settings and a kind of context data, each the way
// that docs/dev/extending.md says.
func buildLaterRelease(t *testing.T) string {
	s := overlay.New(t, testenv.Root())

	// A setting that shapes observations, whose default is not zero.
	const detectConfig = "analytics/detect/config.go"
	s.AppendTo(detectConfig, "type Config struct", "Future int")
	s.Replace(detectConfig, "func (c Config) withDefaults() Config {", "func (c Config) withDefaults() Config {\nc.Future = cmp.Or(c.Future, 5)")
	s.Replace(detectConfig, "return Config{Watch: c.Watch,", "return Config{Future: c.Future, Watch: c.Watch,")
	// A validation setting, and one in the entries of a list of each kind.
	s.AppendTo("verify/config.go", "type Config struct", "Future bool")
	s.AppendTo("verify/config.go", "type NeighborConfig struct", "Future *bool")
	s.AppendTo("analytics/detect/watch.go", "type WatchedPrefix struct", "Future []string")

	// One file and one line. Any reader of dated files will do for its content.
	s.Add("internal/contextdata/future.go", `package contextdata
		import "github.com/leakscope/leakscope/verify/asrel"
		var Future = define(Kind{Key: "future", StoredAs: "future", Title: "future data", Help: "anything", AffectsAnalysis: true},
			openNames, asrel.UnmarshalNames)`)
	s.AppendTo("internal/contextdata/kind.go", "var Kinds =", "Future.Kind,")
	return s.Build("./cmd/leakscope")
}

// expectRefusal fails unless analyze finds first.txt stored with other settings or data.
func (u user) expectRefusal(other string, flags ...string) {
	u.Helper()
	args := slices.Concat(analyzeSample, flags, []string{"--store", "store", "first.txt"})
	out, err := u.command(u.program, args...).CombinedOutput()
	if err == nil || !strings.Contains(string(out), "with other "+other+"; use --replace") {
		u.Errorf("with %s, analyze did not refuse the stored file for its %s: %v\n%s", flags, other, err, out)
	}
}

func TestALaterReleaseCanAddSettingsAndContextData(t *testing.T) {
	later := user{T: t, dir: t.TempDir(), program: buildLaterRelease(t), fixtures: filepath.Join(releasesDir(), "1.0.0")}
	today := later
	today.program = "leakscope"
	later.splitSample()
	later.extract("settings.tar.gz")

	// While the new settings have their defaults, no stored file looks different.
	later.expectNothingNew("--config", "settings.yaml")
	withSetting := func(before, setting string) []string {
		later.write("changed.yaml", strings.Replace(later.read("settings.yaml"), before, before+setting, 1))
		return []string{"--config", "changed.yaml"}
	}
	later.expectNothingNew(withSetting("detect:\n", "  future: 5\n")...)

	// Setting any of them is a real change.
	later.expectRefusal("detection settings", withSetting("detect:\n", "  future: 6\n")...)
	later.expectRefusal("detection settings", withSetting("prefix: 198.19.0.0/22,", " future: [x],")...)
	later.expectRefusal("validation settings", withSetting("validation:\n", "  future: true\n")...)
	later.expectRefusal("validation settings", withSetting("{as: 64501,", " future: false,")...)

	// The new kind has a flag and a config key, and the store keeps its copy.
	later.expectRefusal("future data", "--config", "settings.yaml", "--future", "20260301.asn.txt")
	later.expectRefusal("future data", withSetting("version: 1\n", "future: [20260301.asn.txt]\n")...)
	later.analyze("--config", "settings.yaml", "--future", "20260301.asn.txt", "second.txt")
	today.expect("the copies of the new kind", today.withStore("query", "--format", "csv", "SELECT count() AS n FROM contexts WHERE kind = 'future'"), "n\n1\n")

	// This build can still use the store that the later one has written to.
	today.expect("the incidents", today.incidents("--config", "settings.yaml"), later.incidents("--config", "settings.yaml"))
	summary := today.analyze("--config", "settings.yaml", "--format", "csv", "first.txt", "second.txt")
	if !strings.Contains(summary, "\nfiles,already_stored,2\n") {
		t.Errorf("given the later release's file again, analyze says:\n%s", summary)
	}
}
