package analyze

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rpki/export"
	"github.com/leakscope/leakscope/verify"
)

// study is the generated sample, its updates cut into files of half an hour,
// and a store in which each case has a data set.
type study struct {
	*testing.T
	store *store.Store
	dir   string
	files []string
	log   *bytes.Buffer
}

func sample(name string) string { return filepath.Join(testenv.Root(), "testdata", "sample", name) }

func (s *study) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *study) read(path string) []byte {
	content, err := os.ReadFile(path)
	s.must(err)
	return content
}

func (s *study) write(name string, content []byte) string {
	path := filepath.Join(s.dir, name)
	s.must(os.WriteFile(path, content, 0o600))
	return path
}

func newStudy(t *testing.T) *study {
	s := &study{T: t, store: storetest.Open(t), dir: t.TempDir(), files: []string{sample("routes/rib.20260301.1200.mrt")}}
	var parts [4]bytes.Buffer
	r := mrt.NewReader(bytes.NewReader(s.read(sample("routes/updates.20260301.1200.mrt"))))
	for u, err := r.Next(); !errors.Is(err, io.EOF); u, err = r.Next() {
		s.must(err)
		s.must(mrtwrite.NewWriter(&parts[u.Time.Sub(epoch)/(30*time.Minute)]).Write(u))
	}
	for i := range parts {
		s.files = append(s.files, s.write(fmt.Sprint("updates.", i), parts[i].Bytes()))
	}
	return s
}

// in returns the study for one case, whose name is its data set.
func (s *study) in(t *testing.T) *study {
	return &study{t, s.store, s.dir, s.files, &bytes.Buffer{}}
}

// try analyses files as a new process would.
func (s *study) try(ctx context.Context, change func(*Options), paths ...string) (*Summary, error) {
	data, err := contextdata.Files{Paths: map[*contextdata.Kind][]string{
		contextdata.RPKI.Kind:          {sample("rpki")},
		contextdata.Relationships.Kind: {sample("20260301.as-rel.txt")},
	}}.Open()
	s.must(err)
	opts := Options{
		Dataset: s.Name(), Data: data, CommitEvery: time.Hour,
		Log: slog.New(slog.NewTextHandler(s.log, nil)),
	}
	if change != nil {
		change(&opts)
	}
	files, err := OpenFiles(ctx, paths)
	s.must(err)
	defer files.Close()
	return NewAnalyzer(s.store, opts).Analyze(ctx, files)
}

func (s *study) analyze(paths ...string) *Summary {
	s.Helper()
	summary, err := s.try(s.Context(), nil, paths...)
	s.must(err)
	return summary
}

// outcome is every row and incident of the data set.
func (s *study) outcome() string {
	var out bytes.Buffer
	for _, view := range []string{"verdicts", "peer_events"} {
		s.must(s.store.Query(s.Context(), "SELECT * EXCEPT (dataset, seq, run, input) FROM "+view+" WHERE dataset = {dataset:String} ORDER BY ALL",
			store.Params{"dataset": s.Name()}, "TSV", &out))
	}
	observations, err := s.store.Observations(s.Context(), s.Name(), time.Time{}, time.Time{})
	s.must(err)
	incidents, err := json.MarshalIndent(detect.Merge(observations, detect.Config{}), "", " ")
	s.must(err)
	return out.String() + string(incidents)
}

func (s *study) expect(want string) {
	s.Helper()
	got, wanted := strings.Split(s.outcome(), "\n"), strings.Split(want, "\n")
	for i := range min(len(got), len(wanted)) {
		if got[i] != wanted[i] {
			s.Fatalf("line %d of %d differs from one undisturbed run's %d:\n got %s\nwant %s\n%s", i, len(got), len(wanted), got[i], wanted[i], s.log)
		}
	}
	if len(got) != len(wanted) {
		s.Fatalf("%d lines, want %d", len(got), len(wanted))
	}
}

func TestEveryWayOfGivingTheFilesHasOneOutcome(t *testing.T) {
	whole := newStudy(t).in(t)
	if summary := whole.analyze(whole.files...); summary.Events[3] == 0 || summary.Read != 5 {
		t.Fatalf("the sample gave %+v", summary)
	}
	want, files := whole.outcome(), whole.files
	if !strings.Contains(want, `"kind": "leak"`) || !strings.Contains(want, `"kind": "hijack"`) {
		t.Fatal("the sample lacks an incident")
	}
	for name, steps := range map[string]func(*study){
		"a process for each file": func(s *study) {
			for _, f := range files {
				s.analyze(f)
			}
		},
		"a growing directory": func(s *study) {
			for _, n := range []int{2, 4, 5, 5} {
				if summary := s.analyze(files[:n]...); summary.Replaced > 0 || summary.Read+summary.Skipped != n {
					s.Errorf("%d files gave %+v", n, summary)
				}
			}
		},
		"an earlier file added": func(s *study) {
			s.analyze(files[2:]...)
			s.analyze(files...)
		},
		"a gap filled": func(s *study) {
			s.analyze(slices.Concat(files[:2], files[3:])...)
			s.analyze(files...)
		},
		"an interruption": func(s *study) {
			ctx, interrupt := context.WithCancel(s.Context())
			commits := 0
			_, err := s.try(ctx, func(o *Options) {
				o.CommitEvery, o.AfterCommit = 0, func([]detect.Observation) {
					commits++
					if commits == 2 {
						interrupt()
					}
				}
			}, files...)
			interrupt()
			if !errors.Is(err, context.Canceled) {
				s.Errorf("the interrupted run gave %v", err)
			}
			if summary := s.analyze(files...); summary.Skipped != 2 {
				s.Errorf("the second run gave %+v", summary)
			}
		},
		"compressed copies": func(s *study) {
			var compressed bytes.Buffer
			w := gzip.NewWriter(&compressed)
			_, err := w.Write(s.read(files[1]))
			s.must(cmp.Or(err, w.Close()))
			twin := s.write("twin.gz", compressed.Bytes())
			s.analyze(append([]string{twin, s.write("same", s.read(files[2]))}, files...)...)
			if summary := s.analyze(files[1]); summary.Read != 0 {
				s.Errorf("the uncompressed copy gave %+v", summary)
			}
		},
		"a cut download fetched again": func(s *study) {
			content := s.read(files[4])
			cut := s.write("cut", content[:len(content)/2+1])
			if summary := s.analyze(append(files[:4:4], cut)...); summary.DamagedFiles != 1 || !strings.Contains(s.log.String(), "cut: ") {
				s.Errorf("the cut file gave %+v and %s", summary, s.log)
			}
			s.analyze(files...)
			if summary := s.analyze(cut); summary.Read != 0 {
				s.Errorf("the cut copy of a stored file gave %+v", summary)
			}
		},
		"other settings replaced": func(s *study) {
			_, err := s.try(s.Context(), func(o *Options) {
				o.Settings.Verify.ASPAProcedure, o.Data[contextdata.Relationships.Kind] = verify.Draft07, nil
			}, files...)
			s.must(err)
			_, err = s.try(s.Context(), nil, files...)
			if err == nil ||
				!strings.Contains(err.Error(), "other AS relationships and validation settings; use --replace") {
				s.Errorf("other settings gave %v", err)
			}
			_, err = s.try(s.Context(), func(o *Options) { o.Stored = Replace }, files...)
			s.must(err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := whole.in(t)
			steps(s)
			s.expect(want)
		})
	}
}

func TestNewerRPKIDataDoesNotSpoilEarlierFiles(t *testing.T) {
	s := newStudy(t).in(t)
	first, err := export.OpenTimeline([]string{sample("rpki/20260301T110000Z.json")}, export.Options{})
	s.must(err)
	onlyFirst := func(o *Options) { o.Data[contextdata.RPKI.Kind] = contextdata.RPKI.Timeline(first.At) }
	_, err = s.try(t.Context(), onlyFirst, s.files[:3]...)
	s.must(err)
	if summary := s.analyze(s.files...); summary.Skipped != 3 || summary.Events[3] != 11 {
		t.Errorf("with a second export the run gave %+v", summary)
	}
	_, err = s.try(t.Context(), onlyFirst, s.files...)
	if err == nil || !strings.Contains(err.Error(), "other RPKI data") {
		t.Errorf("files that the second export judged gave %v", err)
	}
}

var epoch = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
