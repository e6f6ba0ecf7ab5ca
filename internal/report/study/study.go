package study

import (
	"cmp"
	"log/slog"
	"sync/atomic"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contacts"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/memo"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/triage"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Options say which data set to study and how to score its incidents.
type Options struct {
	Dataset string
	// Detect has the weights, the watch list and the ignore list.
	Detect detect.Config
	// MaxObservations, unless zero, is the most that incidents are derived from;
	// a window with more is an error.
	MaxObservations int
	// Overrides replaces the store's context data, for the kinds that it has.
	Overrides contextdata.Timelines
	// Corrections has the links of --as-rel-override, which lower the incidents that they explain.
	Corrections *asrel.Graph
	Contacts    []contacts.Contact
	// Log hears of a view that could not be refreshed after triage. The default is [slog.Default].
	Log *slog.Logger
}

// Study is one data set, with the answers that its readers share. It is safe for
// concurrent use.
type Study struct {
	Dataset string
	Detect  detect.Config

	store           *store.Store
	maxObservations int
	log             *slog.Logger

	stored      *contextdata.Stored
	overrides   contextdata.Timelines
	corrections *asrel.Graph
	contacts    []contacts.Contact

	lastTriage    *atomic.Pointer[triage.Log]
	incidentCache *cache[[]detect.Incident]
	summaryCache  *cache[*store.Summary]
	feedCache     *cache[[]Feed]
	pathCache     *cache[[]audit.Path]
	sightCache    *cache[dumpPeers]
	planCache     *cache[checkedPlan]
	footprints    *cache[*footprint]
	completed     *memo.Cache[completionKey, []leakedPath]
}

// New returns a study of a data set in s.
func New(s *store.Store, o Options) *Study {
	return &Study{
		Dataset:         o.Dataset,
		Detect:          o.Detect,
		store:           s,
		log:             cmp.Or(o.Log, slog.Default()),
		maxObservations: o.MaxObservations,
		stored:          contextdata.NewStored(s, o.Dataset),
		overrides:       o.Overrides,
		corrections:     o.Corrections,
		contacts:        o.Contacts,
		lastTriage:      new(atomic.Pointer[triage.Log]),
		incidentCache:   newCache[[]detect.Incident](keptIncidentLists),
		summaryCache:    newCache[*store.Summary](keptAnswers),
		feedCache:       newCache[[]Feed](keptAnswers),
		pathCache:       newCache[[]audit.Path](keptAnswers),
		sightCache:      newCache[dumpPeers](keptAnswers),
		planCache:       newCache[checkedPlan](keptAnswers),
		footprints:      newCache[*footprint](keptIncidentLists),
		completed:       memo.New[completionKey, []leakedPath](2 * maxCompleted),
	}
}
