package validate_test

import (
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rpki/validate"
)

// The ROA payloads of rpkigen.AddExample. Verified resource sets add the one
// that the overclaiming CA does hold.
var (
	strictVRPs  = []string{"192.0.2.0/24-24 AS64496", "198.18.128.0/17-32 AS0", "198.18.4.0/22-24 AS64498", "2001:db8::/36-48 AS64496"}
	exampleVRPs = with(strictVRPs, "198.51.100.0/24-24 AS64502")
)

func with(list []string, more ...string) []string { return slices.Concat(list, more) }

// A lab is a hierarchy, and the settings with which to validate it.
type lab struct {
	*testing.T
	*rpkigen.Hierarchy
	site   *rpkigen.Site
	server *rpkigen.Server // nil if offline
	cfg    validate.Config
}

func offlineLab(t *testing.T) *lab {
	site := &rpkigen.Site{Rsync: "rsync://rpki.example.net/repo/", Web: "https://rpki.example.net/rrdp/", Dir: t.TempDir()}
	l := &lab{T: t, Hierarchy: rpkigen.NewCurrent("test", site), site: site, cfg: validate.DefaultConfig()}
	l.cfg.Offline = []string{site.Tree()}
	return l
}

func onlineLab(t *testing.T) *lab {
	server := serve(t)
	l := &lab{T: t, Hierarchy: rpkigen.NewCurrent("test", server.Site), site: server.Site, server: server, cfg: validate.DefaultConfig()}
	l.cfg.Cache = t.TempDir()
	l.cfg.CAFile = server.CAFile
	l.cfg.AllowPrivate = true
	l.cfg.MinPoll = 0
	return l
}

func serve(t *testing.T) *rpkigen.Server {
	server, err := rpkigen.Serve(sharedDir(t), testenv.Tool(t, "rsync"))
	check(t, err)
	t.Cleanup(server.Close)
	return server
}

// sharedDir is open to the user that rpki-client becomes.
func sharedDir(t *testing.T) string {
	dir, err := os.MkdirTemp("", "leakscope-rpki-test-")
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	check(t, os.Chmod(dir, 0o755))
	return dir
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeFile(t *testing.T, name string, content []byte) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(name), 0o755))
	check(t, os.WriteFile(name, content, 0o644))
}

func readFile(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(name)
	check(t, err)
	return content
}

func (l *lab) try() (*validate.Result, error) {
	l.Helper()
	check(l.T, l.Publish())
	return validate.Run(l.Context(), []string{l.TAL}, l.cfg)
}

// expect publishes, validates, and requires exactly these ROA payloads.
func (l *lab) expect(vrps ...string) outcome {
	l.Helper()
	result, err := l.try()
	if err != nil {
		l.Fatalf("%v\n%v", err, result)
	}
	o := outcome{l.T, result}
	o.hasVRPs(vrps)
	return o
}

func (l *lab) expectError(text string) {
	l.Helper()
	if _, err := l.try(); err == nil || !strings.Contains(err.Error(), text) {
		l.Fatalf("error is %v, want one with %q", err, text)
	}
}

func (l *lab) expectRequests(want ...string) {
	l.Helper()
	if got := l.server.Requests(); !slices.Equal(got, want) {
		l.Fatalf("requests are %q, want %q", got, want)
	}
}

// answer makes a server reply to the request for one file with a handler.
func answer(s *rpkigen.Server, name string, handler http.HandlerFunc) {
	s.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		matches, _ := path.Match(name, path.Base(r.URL.Path))
		if matches {
			handler(w, r)
		}
		return matches
	})
}

type outcome struct {
	t *testing.T
	*validate.Result
}

func (o outcome) hasVRPs(want []string) {
	o.t.Helper()
	var got []string
	for _, v := range o.Payloads.VRPs {
		got = append(got, v.String())
	}
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		o.t.Fatalf("payloads are %q, want %q; problems: %q", got, want, o.Problems)
	}
}

// reports requires, for each text, a problem that contains it.
func (o outcome) reports(texts ...string) outcome {
	o.t.Helper()
	for _, text := range texts {
		if !slices.ContainsFunc(o.Problems, func(p validate.Problem) bool { return strings.Contains(p.String(), text) }) {
			o.t.Errorf("no problem says %q; there are %q", text, o.Problems)
		}
	}
	return o
}

func (o outcome) problems(n int) {
	o.t.Helper()
	if len(o.Problems) != n {
		o.t.Errorf("want %d problems, got %q", n, o.Problems)
	}
}
