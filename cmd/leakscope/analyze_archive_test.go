package main

import (
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestArchiveScripts runs transcripts for which $WORK/mirror is served on
// loopback, at $MIRROR, as all the archives.
func TestArchiveScripts(t *testing.T) {
	setUp := scriptSetup(t)
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "archive"),
		Setup: func(env *testscript.Env) error {
			mirror := httptest.NewServer(http.FileServer(http.Dir(filepath.Join(env.WorkDir, "mirror"))))
			env.Defer(mirror.Close)
			env.Setenv("MIRROR", mirror.URL)
			for _, name := range []string{"RIS", "ROUTEVIEWS", "RPKI", "CAIDA"} {
				env.Setenv("LEAKSCOPE_ARCHIVE_"+name+"_URL", mirror.URL)
			}
			return setUp(env)
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
	})
}
