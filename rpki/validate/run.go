package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/object"
	"github.com/leakscope/leakscope/rpki/repo"
)

// Run validates the RPKI below the trust anchor locators, which are files or
// directories of .tal files.
//
// It fails if it cannot start, if ctx ends, or if no trust anchor validates.
// Only in the last case is there a result too, for its Problems.
func Run(ctx context.Context, tals []string, cfg Config) (*Result, error) {
	w, err := walk(ctx, tals, cfg, nil)
	if err != nil {
		return nil, err
	}
	w.finishPayloads()
	if len(cfg.Offline) > 0 {
		// Some CAs are stale at any time, so advise another time only if it gains over
		// 5% of the manifests. With no payloads at all, any gain is worth advising: a
		// stale manifest near the top hides all those below it.
		margin := max(len(w.periods)/20, 1)
		if len(w.result.Payloads.VRPs) == 0 {
			margin = 0
		}
		w.result.BetterTime = betterTime(w.periods, w.result.Payloads.Time, margin)
	}
	slices.SortFunc(w.result.Problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.URI, b.URI), cmp.Compare(a.Reason, b.Reason))
	})
	w.result.Problems = slices.Compact(w.result.Problems)
	return w.result, w.totalFailure()
}

// A source is a [repo.Cache] or a [repo.Archive].
type source interface {
	TrustAnchors(context.Context, *object.TAL) [][]byte
	Copies(context.Context, *object.Certificate) ([]*repo.Copy, error)
	Close() error
}

// A walker holds the state of one descent from the trust anchors.
type walker struct {
	rules
	source source
	cache  *repo.Cache // the source, unless that is an archive
	search *search     // if set, only these chains are followed

	// slots bounds the publication points in memory to the number of processors.
	slots *semaphore.Weighted
	tasks sync.WaitGroup

	mu      sync.Mutex
	result  *Result
	visited map[visit]bool
	periods []period // of the manifests met
}

func walk(ctx context.Context, tals []string, cfg Config, s *search) (*walker, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	locators, err := readLocators(tals)
	if err != nil {
		return nil, err
	}
	w := &walker{
		rules: rules{cfg}, search: s, slots: semaphore.NewWeighted(int64(runtime.GOMAXPROCS(0))), visited: map[visit]bool{},
		result: &Result{
			Anchors:  make([]Anchor, len(locators)),
			Payloads: rpki.Payloads{HasVRPs: true, HasASPAs: true, HasPrefixLists: true},
		},
	}
	if err := w.open(ctx, locators); err != nil {
		return nil, err
	}
	for i, l := range locators {
		w.result.Anchors[i].Name = l.name()
		w.tasks.Go(func() { w.start(ctx, l, &w.result.Anchors[i]) })
	}
	w.tasks.Wait()
	w.result.Payloads.Time = w.now().UTC().Truncate(time.Second)
	if err := w.source.Close(); err != nil {
		w.report(warning(cfg.Cache, err)) // The payloads are still valid.
	}
	return w, ctx.Err()
}

// open sets the source: the cache, a cache that is read offline, or an archive.
func (w *walker) open(ctx context.Context, locators []locator) error {
	frozen := len(w.Offline) == 1 && repo.IsCache(w.Offline[0])
	if frozen {
		w.Cache = w.Offline[0]
	}
	if len(w.Offline) == 0 || frozen {
		cache, err := repo.OpenCache(ctx, w.Config.Config, func(uri string, err error) { w.report(warning(uri, err)) })
		if err != nil {
			return err
		}
		if frozen {
			cache.Freeze()
		}
		w.cache = cache
		w.source = cache
		return nil
	}
	archive, err := repo.OpenArchive(ctx, w.Offline, w.Limits)
	if err != nil {
		return err
	}
	for _, l := range locators {
		archive.AddCertificates(filepath.Dir(l.file))
	}
	w.source = archive
	return nil
}

func (w *walker) report(problems ...Problem) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.result.Problems = append(w.result.Problems, problems...)
}

// start walks one trust anchor.
func (w *walker) start(ctx context.Context, l locator, outcome *Anchor) {
	cert, err := w.trustAnchor(ctx, l)
	if err != nil {
		outcome.Err = err
		return
	}
	w.descend(ctx, []*authority{{
		cert: cert, uri: l.URIs[0], anchor: outcome, resources: cert.Resources,
		expires: cert.NotAfter, quota: int64(w.MaxObjects),
	}})
}

// trustAnchor picks the most recently issued certificate that is valid, so that
// an older one cannot be replayed.
func (w *walker) trustAnchor(ctx context.Context, l locator) (*object.Certificate, error) {
	var best *object.Certificate
	var bestDER []byte
	failure := errors.New("its certificate cannot be fetched, and none is cached")
	if w.cache == nil {
		failure = fmt.Errorf("its certificate, %s, is not in the offline data; put it beside %s", l.URIs[0], l.file)
	}
	for _, der := range w.source.TrustAnchors(ctx, l.TAL) {
		cert, err := w.checkTrustAnchor(l, der)
		if err != nil {
			failure = fmt.Errorf("%s: %w", l.URIs[0], err)
			continue
		}
		if best == nil || cert.NotBefore.After(best.NotBefore) {
			best, bestDER = cert, der
		}
	}
	if best == nil {
		return nil, failure
	}
	if w.cache != nil {
		if err := w.cache.KeepTrustAnchor(l.TAL, bestDER); err != nil {
			w.report(warning(w.Cache, err))
		}
	}
	return best, nil
}

func (r *rules) checkTrustAnchor(l locator, der []byte) (*object.Certificate, error) {
	cert, err := l.Anchor(der)
	if err != nil {
		return nil, err
	}
	return cert, r.checkStandalone(cert)
}

// totalFailure returns an error if no trust anchor has validated.
func (w *walker) totalFailure() error {
	var errs []error
	for _, a := range w.result.Anchors {
		if a.Err == nil {
			return nil
		}
		errs = append(errs, fmt.Errorf("trust anchor %s: %w", a.Name, a.Err))
	}
	return errors.Join(errs...)
}
