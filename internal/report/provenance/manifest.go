package provenance

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/queries"
)

// manifestVersion is the format that is written. It also stands for the way in which digests are made.
const manifestVersion = 1

// Manifest lets someone else repeat a run and check the result. It holds no time
// of day, run number or directory, so two equal runs give equal manifests.
type Manifest struct {
	Format int `json:"manifest_version"`
	Record
	// Report has the arguments of the report that the manifest was written beside, if any.
	Report []string `json:"report,omitempty"`
	// Commands repeat the run, in a directory that has the files. Caveats say what they cannot repeat.
	Commands []string `json:"commands"`
	Caveats  []string `json:"caveats"`
	Result   Result   `json:"result"`
}

// Result describes the whole data set, whatever a report's filters were.
type Result struct {
	Sources []Verdicts `json:"verdicts"`
	// Digest covers all of Incidents, which is in order of ID.
	Digest    string     `json:"incidents_sha256"`
	Incidents []Incident `json:"incidents"`
}

// Verdicts stands for the rows of one source.
type Verdicts struct {
	Source string `json:"source"`
	Rows   int64  `json:"rows"`
	Digest string `json:"digest"`
}

// Incident stands for one incident, whatever its state.
type Incident struct {
	ID      string `json:"id"`
	Summary string `json:"summary"`
	Digest  string `json:"digest"`
}

// ReadVerdicts reads every row of a data set.
func ReadVerdicts(ctx context.Context, s *store.Store, dataset string) ([]Verdicts, error) {
	rows, err := store.Select[Verdicts](ctx, s, queries.Get("reports/verdict_digests"), store.Params{"dataset": dataset})
	return append([]Verdicts{}, rows...), err
}

// NewManifest takes all incidents of the data set, the ignored ones too.
func NewManifest(r *Record, verdicts []Verdicts, incidents []detect.Incident, losses []store.Loss, report []string) *Manifest {
	m := &Manifest{Format: manifestVersion, Record: *r, Report: report, Result: Result{Sources: verdicts, Incidents: []Incident{}}}
	for i := range incidents {
		m.Result.Incidents = append(m.Result.Incidents, digestOf(&incidents[i]))
	}
	slices.SortFunc(m.Result.Incidents, func(a, b Incident) int { return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Digest, b.Digest)) })
	var lines []string
	for _, in := range m.Result.Incidents {
		lines = append(lines, in.ID+" "+in.Digest)
	}
	m.Result.Digest = hashLines(lines)
	m.Commands, m.Caveats = m.commands("manifest.json"), m.caveats()
	if len(losses) > 0 {
		m.Caveats = append(m.Caveats, "The store had lost data, so the result is incomplete.")
	}
	return m
}

// digestOf leaves out wording, examples and what operators have decided.
func digestOf(in *detect.Incident) Incident {
	at := func(t *time.Time) int64 {
		if t == nil {
			return 0
		}
		return t.UnixMicro()
	}
	var evidence []string
	for _, e := range in.Evidence {
		evidence = append(evidence, fmt.Sprintf("%s=%d", e.Tag, e.Weight))
	}
	slices.Sort(evidence)
	summary := fmt.Sprintf("%s %s (%s) by AS%d, score %d, prefixes %d, peers %d",
		in.Severity, in.Kind, in.Class, in.SuspectAS, in.Score, in.PrefixCount, in.Peers)
	digest := hashLines([]string{
		summary,
		fmt.Sprint(at(&in.Start), at(in.End), at(in.UnseenSince)),
		fmt.Sprint(evidence),
		fmt.Sprint(slices.Sorted(slices.Values(in.AllVictims()))),
		fmt.Sprint(slices.SortedFunc(in.AllPrefixes(), netip.Prefix.Compare)),
		fmt.Sprint(slices.Sorted(slices.Values(in.Sources))),
	})
	return Incident{ID: in.ID, Summary: summary, Digest: digest[:16]}
}

// Write writes one manifest as an object, and several as an array.
func Write(w io.Writer, manifests ...*Manifest) error {
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	out.SetEscapeHTML(false)
	if len(manifests) == 1 {
		return out.Encode(manifests[0])
	}
	return out.Encode(manifests)
}
