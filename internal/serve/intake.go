package serve

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/ingest/archive"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/internal/serve/bmpfeed"
	"github.com/leakscope/leakscope/internal/serve/filefeed"
	"github.com/leakscope/leakscope/internal/serve/health"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/risfeed"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/internal/serve/station"
)

// intake is the daemon's sources, and the adapters that feed them.
type intake struct {
	*shared
	storage *storage
	sources *source.Group
	// prefixes follows the health of the watch list.
	prefixes *health.Monitor
	routers  *bmpfeed.Routers
	// live is nil unless RIS Live is followed.
	live atomic.Pointer[risfeed.Feed]

	// loaded has the sources whose incidents have been read from the store.
	loaded map[string]bool

	dialled  tasks[config.Router]
	followed tasks[config.Follow]
	streamed tasks[*risfeed.Feed]
}

// openIntake restores the sources of the last run, and their incidents.
func openIntake(ctx context.Context, sh *shared, st *storage) (*intake, error) {
	s, dir := sh.setup.Load(), sh.statePath("routers")
	saved, err := bmpfeed.Load(dir, sh.noteSetAside("The routers come back from their checkpoints, and are recognised by name when they connect."))
	if err != nil {
		return nil, err
	}
	names := saved.Names()
	for _, f := range s.followedFiles() {
		names = append(names, f.Name())
	}
	if s.followsLive() {
		names = append(names, sh.savedCollectors()...)
	}
	in := &intake{shared: sh, storage: st, loaded: map[string]bool{}}
	loading, cancel := context.WithTimeout(ctx, firstLoadWait)
	defer cancel()
	_, err = in.loadIncidents(loading, names)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		sh.Log.Warn("starting with the incidents that the checkpoints hold; those in the store follow", "error", err)
	}
	in.prefixes, err = openHealth(sh)
	if err != nil {
		return nil, err
	}
	in.sources = source.NewGroup(source.Options{
		Sink: st.run.NewWriter(), CheckpointDir: dir,
		Store: st.store, Dataset: sh.dataset, Version: sh.Version, FilesDir: sh.statePath("followed"),
		OnSetAside: sh.noteSetAside("Its source goes on without that history. Incidents that were open go on or end by the next tables."),
		Incidents:  &sh.incidents, Now: sh.Now, Fail: sh.fail, OnCommit: st.committed.Signal,
	}, in.configureSources(s))
	for _, f := range s.followedFiles() {
		in.sources.RestoreFiles(f.Name(), sh.Log)
	}
	if err := in.openLive(s); err != nil {
		return nil, err
	}
	in.routers, err = bmpfeed.Open(saved, in.sources, routerSettings(s), sh.Log)
	if err != nil {
		return nil, err
	}
	sh.problems.Watch(problem.Kind(alert.FeedFault), in.routers.RefusedRouters)
	sh.problems.Watch("bmp.refused", in.routers.Strays)
	sh.problems.Watch("feed.doubtful", in.warnings)
	return in, nil
}

func (in *intake) warnings() (found []problem.Problem) {
	for _, s := range in.status() {
		if s.Warning != "" {
			found = append(found, problem.Problem{Name: s.Name, Text: s.Warning, Warning: true})
		}
		// A silent source has an alert of its own, so here it is only a warning.
		last, limit := cmp.Or(s.LastMessage, in.started), in.setup.Load().silentAfter(s.Name)
		if s.Connected && s.Via == "" && limit > 0 && in.Now().Sub(last) > limit {
			found = append(found, problem.Problem{Name: s.Name, Text: "nothing has come from it since " + last.UTC().Format(time.DateTime) + " UTC", Warning: true})
		}
	}
	return found
}

func (in *intake) setSettings(s *setup) {
	in.sources.SetSettings(in.configureSources(s))
	in.routers.SetSettings(routerSettings(s))
	if feed := in.live.Load(); feed != nil {
		feed.SetSettings(liveSettings(s))
	}
}

func sourceSettings(s *setup) source.Settings {
	return source.Settings{
		Engine: s.engineSettings(), PurgeAfter: s.Serve.BMP.PurgeAfter, CheckpointEvery: s.Serve.CheckpointEvery, SilentAfter: s.silentAfter,
		OnlyMine: s.Serve.KeepsOnlyMine, Retention: s.Serve.Retention,
	}
}

func routerSettings(s *setup) bmpfeed.Settings {
	bmp := &s.Serve.BMP
	settings := bmpfeed.Settings{
		Allow: s.policy.Allow, MaxConnections: bmp.MaxConnections, MaxRouters: bmp.MaxConnections + len(s.Serve.Routers),
		MaxMessage: bmp.MaxMessage, MaxPeers: bmp.MaxPeers, MaxRoutes: bmp.MaxRoutes,
		Record: s.Serve.Record,
	}
	for _, r := range s.Serve.Routers {
		settings.Names = append(settings.Names, bmpfeed.Name{Name: r.Name, Address: r.Address, SysName: r.SysName})
	}
	for _, f := range s.Serve.Follow {
		settings.Names = append(settings.Names, bmpfeed.Name{Name: f.Name()})
	}
	if s.followsLive() {
		for number := range 100 {
			settings.Names = append(settings.Names, bmpfeed.Name{Name: fmt.Sprintf("rrc%02d", number)})
		}
	}
	return settings
}

// startFeeds starts the adapters that s lists, and stops those that it no longer does.
func (in *intake) startFeeds(ctx context.Context, s *setup) {
	toDial := slices.DeleteFunc(slices.Clone(s.Serve.Routers), func(r config.Router) bool { return r.Dial == "" })
	in.dialled.set(ctx, toDial, func(ctx context.Context, r config.Router) {
		// A reload may renew the certificates and leave the entry as it is.
		secure := func() *tls.Config { return cmp.Or(in.setup.Load().dialTLS[r], s.dialTLS[r]) }
		station.Dial(ctx, r.Dial, secure, in.Log.With("router", r.Name), in.routers.ServeAs(r.Name), func(why error) { in.routers.DialFailed(r.Name, why) })
	})
	in.startLive(ctx, s)
	in.followed.set(ctx, s.followedFiles(), func(ctx context.Context, f config.Follow) {
		downloads := func() archive.Config { return in.setup.Load().Archive.Config }
		filefeed.Follow(ctx, filefeed.Config{Name: f.Name(), From: f.From, Every: f.Every, Archive: downloads}, in.sources, in.Log)
		if !slices.ContainsFunc(in.setup.Load().Serve.Follow, func(now config.Follow) bool { return now.Name() == f.Name() }) {
			in.sources.Unfollow(f.Name())
		}
	})
}

func (in *intake) waitForFeeds() {
	in.dialled.wait()
	in.followed.wait()
	in.streamed.wait()
}

// storeHealth also counts a store that does not take followed files as unreachable.
func (in *intake) storeHealth() store.Health {
	health := in.storage.run.Health()
	for _, s := range in.sources.Status() {
		if health.Err == nil && s.StoreErr != nil {
			health.Err = fmt.Errorf("the files of %s wait for it: %w", s.Name, s.StoreErr)
		}
	}
	return health
}

// status describes every source in order of name, with the routers that are
// configured and have never connected, and the connection to RIS Live.
func (in *intake) status() []source.Status {
	all := in.sources.Status()
	if feed := in.live.Load(); feed != nil {
		all = append(all, feed.Status())
	}
	for _, r := range in.setup.Load().Serve.Routers {
		all = append(all, source.Status{Name: r.Name, Address: r.Address, Peers: []source.Peer{}, Messages: bmpfeed.NoMessages()})
	}
	slices.SortStableFunc(all, func(a, b source.Status) int { return cmp.Compare(a.Name, b.Name) })
	all = slices.CompactFunc(all, func(a, b source.Status) bool { return a.Name == b.Name })
	for i := range all {
		in.routers.Explain(&all[i])
	}
	return all
}
