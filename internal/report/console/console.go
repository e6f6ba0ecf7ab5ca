package console

import (
	"context"
	_ "embed"
	"fmt"
	"html/template"
	"log/slog"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contacts"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/verify"
	"github.com/leakscope/leakscope/verify/asrel"
)

// maxRequests is how many requests are worked on at once; others
// wait. It keeps a crawler from starving a daemon of processors.
const maxRequests = 8

// maxObservations is about a year of one collector's observations, and bounds the memory that
// a request can take.
const maxObservations = 1_000_000

const maxPreparation = 5 * time.Second

//go:embed layout.html
var layoutTemplate string

// Options are the console's settings and dependencies.
type Options struct {
	Config  Config
	Store   *store.Store
	Dataset string
	Detect  detect.Config
	Verify  verify.Config
	// Override has the links that the user has corrected, and Data replaces the
	// store's context data. Both may be nil.
	Override *asrel.Graph
	Data     contextdata.Timelines
	// Contacts are shown with incidents and ASes.
	Contacts []contacts.Contact
	// Version and Files are for the provenance of a downloaded report: the program's version, and the files that it was given.
	Version string
	Files   contextdata.Paths
	// Live is nil unless a daemon runs the console.
	Live Live
	// Log records requests that fail. It may be nil.
	Log *slog.Logger
}

// Console serves the pages, /api/v1 and /assets. It expects to be mounted at
// the root. To change its options, make a new one.
type Console struct {
	options Options
	study   *study.Study
	guard   guard
	layout  *template.Template
	mux     *http.ServeMux
	slots   chan struct{}
	// whatIfSlots are taken before slots, so that what-ifs leave room for the pages.
	whatIfSlots chan struct{}
	// streamSlots are apart from slots, so that a slow download keeps no page waiting.
	streamSlots chan struct{}
	// unreachable says that the store did not answer when it was last asked whether it does.
	unreachable atomic.Bool
}

// New returns a console. It fails if the token cannot be read.
func New(o Options) (*Console, error) {
	token, err := o.Config.Token.Reveal()
	if err != nil {
		return nil, fmt.Errorf("console.token: %w", err)
	}
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	if o.Config.Timeout <= 0 {
		o.Config.Timeout = DefaultConfig().Timeout
	}
	c := &Console{
		options: o,
		study:   study.New(o.Store, study.Options{Dataset: o.Dataset, Detect: o.Detect, MaxObservations: maxObservations, Corrections: o.Override, Overrides: o.Data, Contacts: o.Contacts, Log: o.Log}),
		guard:   guard{o.Config.Hosts, token},
		layout:  template.Must(template.New("layout").Funcs(template.FuncMap{"printable": tabular.Printable}).Parse(layoutTemplate)),
		mux:     http.NewServeMux(),
		slots:   make(chan struct{}, maxRequests),

		whatIfSlots: make(chan struct{}, maxWhatIfs),
		streamSlots: make(chan struct{}, maxStreams),
	}
	for _, r := range c.routes() {
		if r.page != "" {
			c.mux.Handle(r.page, c.asPage(r))
		}
		c.mux.Handle(apiRoot+r.api, c.asJSON(r.view))
	}
	c.mux.HandleFunc("/reports/{name}", c.pastReport)
	c.mux.HandleFunc("/assets/{name}", serveAsset)
	c.mux.Handle(apiRoot+"/openapi.json", c.asJSON(c.openAPI))
	c.mux.Handle(apiRoot+"/", c.asJSON(notFound))
	c.mux.Handle("/", c.asPage(route{view: notFound}))
	return c, nil
}

// Prepare works out what most pages share, so that the first visitor does not
// wait for it. It gives up after a few seconds, and leaves errors to the pages.
func (c *Console) Prepare(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, maxPreparation)
	defer cancel()
	reader := c.study.NewReader(ctx)
	var work sync.WaitGroup
	work.Go(func() { _, _ = reader.Summary(ctx, study.Filter{}) })
	work.Go(func() { _, _ = reader.Feeds(ctx, study.Window{}) })
	work.Go(func() { _, _ = reader.Directory() })
	work.Go(func() {
		// This decodes the context data of the first page's incidents.
		incidents, _ := reader.Incidents(ctx, study.Filter{})
		_, _ = reader.Entries(incidents[:min(len(incidents), defaultLimit)])
	})
	work.Wait()
}

// ServeHTTP implements [http.Handler].
func (c *Console) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !c.guard.admit(w, r) {
		return
	}
	if address := c.withoutSlash(r); address != "" {
		http.Redirect(w, r, address, http.StatusPermanentRedirect)
		return
	}
	ctx, cancel := context.WithTimeout(context.WithValue(r.Context(), untimedKey{}, r.Context()), c.options.Config.Timeout)
	defer cancel()
	c.mux.ServeHTTP(w, r.WithContext(ctx))
}

// withoutSlash returns the address that a request would have without the slashes at the end
// of its path, if that is one of the console's own. Otherwise it returns "".
func (c *Console) withoutSlash(r *http.Request) string {
	trimmed := strings.TrimRight(r.URL.Path, "/")
	if trimmed == r.URL.Path || trimmed == "" || trimmed != path.Clean(trimmed) {
		return ""
	}
	address := &url.URL{Path: trimmed, RawQuery: r.URL.RawQuery}
	if _, pattern := c.mux.Handler(&http.Request{Method: r.Method, URL: address}); pattern == "" || strings.HasSuffix(pattern, "/") {
		return ""
	}
	return address.String()
}
