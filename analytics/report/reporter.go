package report

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
	"github.com/leakscope/leakscope/verify/irr"
)

// defaultRows is about what a person reads in a minute.
const defaultRows = 50

// Options say what to report on.
type Options struct {
	Dataset string
	// Detect has the weights, the watch list and the ignore list.
	Detect detect.Config

	// Each of these, if set, is used in place of the copy in the store. It gives the
	// data that holds at a moment, as the At method of a timeline does.
	RPKI  func(time.Time) (*rpki.Snapshot, time.Time, error)
	Graph func(time.Time) (*asrel.Graph, time.Time, error)
	Orgs  func(time.Time) (*asrel.Orgs, time.Time, error)
	Names func(time.Time) (*asrel.Names, time.Time, error)
	IRR   func(time.Time) (*irr.Objects, time.Time, error)

	// Override has the links that the user has corrected, from [asrel.ReadOverride].
	// It lowers the incidents that they explain.
	Override *asrel.Graph

	// Contacts are shown with the incidents that their networks have a part in.
	Contacts []Contact

	// Holding describes the tables that live feeds hold now, if any is up, as in
	// "900,000 routes of 2 routers". A digest then reports a time without updates
	// as quiet, and does not warn that the feeds may be down.
	Holding string

	// Version is the program's, and Files lists the files that these options were read from, by
	// the flag that names each, such as "ignore". Reports for people close with both. Either may be left out.
	Version string
	Files   func() map[string][]string

	// Limit is the most rows of a table for people: 50 if it is zero, and all if
	// it is negative. If positive, it also cuts lists of incidents for programs.
	Limit int
}

// Filter narrows a report. The zero value leaves out only ignored incidents.
type Filter struct {
	// From and To select the time from one up to, but not including, the other,
	// and the incidents that were going on in it. A zero bound is open.
	From, To time.Time
	// Kind is zero for both leaks and hijacks.
	Kind        detect.Kind
	MinSeverity detect.Severity
	// AS keeps what involves any of these, and Prefixes what overlaps any of these.
	AS       []rib.ASN
	Prefixes []netip.Prefix
	// Ignored also keeps the incidents that the ignore list silences.
	Ignored bool
	// Classes, Sources and States, unless empty, keep the incidents that have one of them.
	// To ask for a state that silences an incident is to ask for it although it is ignored.
	Classes []detect.Class
	Sources []string
	States  []detect.State
	// Began keeps only the incidents that began in the time, and not all that were going on in it.
	Began bool
}

func (f Filter) internal() study.Filter {
	return study.Filter{
		Window: study.Window{From: f.From, To: f.To},
		Kind:   f.Kind, MinSeverity: f.MinSeverity, AS: f.AS, Prefixes: f.Prefixes, Ignored: f.Ignored,
		Classes: f.Classes, Sources: f.Sources, States: f.States, Began: f.Began,
	}
}

// Reporter makes reports on one data set. It is safe for concurrent use.
type Reporter struct {
	study      *study.Study
	limit      int
	liveTables string
	version    string
	// files is a pointer so that reporters can be compared, as release 1.0.0 allowed.
	files *func() map[string][]string
}

// New returns a reporter that reads from s.
func New(s *store.Store, o Options) *Reporter {
	return &Reporter{
		study: study.New(s, study.Options{Dataset: o.Dataset, Detect: o.Detect, Corrections: o.Override, Contacts: internalContacts(o.Contacts), Overrides: contextdata.Timelines{
			contextdata.RPKI.Kind:          contextdata.RPKI.Timeline(o.RPKI),
			contextdata.Relationships.Kind: contextdata.Relationships.Timeline(o.Graph),
			contextdata.Organisations.Kind: contextdata.Organisations.Timeline(o.Orgs),
			contextdata.Names.Kind:         contextdata.Names.Timeline(o.Names),
			contextdata.IRR.Kind:           contextdata.IRR.Timeline(o.IRR),
		}}),
		limit: o.Limit, liveTables: o.Holding, version: o.Version, files: &o.Files,
	}
}

func (r *Reporter) builder(reader *study.Reader) (page.Builder, error) {
	names, err := reader.Directory()
	return page.Builder{
		Dataset: r.study.Dataset, Names: names,
		Rows: max(0, cmp.Or(r.limit, defaultRows)), More: "For all of them, use --limit 0, or --format csv or json.",
	}, err
}
