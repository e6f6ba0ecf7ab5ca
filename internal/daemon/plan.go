package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"reflect"
	"time"

	"github.com/leakscope/leakscope/ingest/archive"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/fleet"
	"github.com/leakscope/leakscope/internal/livedata"
	"github.com/leakscope/leakscope/internal/notify"
	"github.com/leakscope/leakscope/internal/station"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/validate"
)

// plan is a configuration with every file that it names already read, so that
// putting it to use cannot fail half-way. It does not change.
type plan struct {
	*config.Config
	senders map[string]notify.Sender
	policy  station.Policy
	dialTLS map[config.Router]*tls.Config
	token   string
	feed    *livedata.Feed
	as      asData
}

// Check returns every fault that would keep a daemon from starting with cfg,
// short of a busy port or an absent store. It reads files but contacts nobody.
func Check(cfg *config.Config) error {
	_, err := newPlan(cfg, time.Now, nil, nil)
	return err
}

// newPlan takes over the RPKI feed of the previous plan, which may be nil, if
// its settings are the same.
func newPlan(cfg *config.Config, now func() time.Time, log *slog.Logger, previous *plan) (*plan, error) {
	p := &plan{Config: cfg, dialTLS: map[config.Router]*tls.Config{}}
	var errs []error
	check := func(key string, err error) {
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", key, err))
		}
	}
	serve := &cfg.Serve
	var err error
	p.senders, err = notify.Open(serve.AllDestinations(), serve.SMTP, now)
	check("serve.destinations", err)
	p.token, err = cfg.Console.Token.Reveal()
	check("console.token", err)
	if address := serve.HTTP.Listen; address != "" && address != config.Off {
		check("serve.http.listen", cfg.Console.CheckListen(address))
	}

	p.policy.MaxConnections = serve.BMP.MaxConnections
	for _, network := range serve.BMP.Allow {
		p.policy.Allow = append(p.policy.Allow, netip.Prefix(network))
	}
	p.policy.TLS, err = serve.BMP.TLS.Server()
	check("serve.bmp.tls", err)
	for i, r := range serve.Routers {
		p.dialTLS[r], err = r.TLS.Client()
		check(fmt.Sprintf("serve.routers[%d].tls", i), err)
	}
	for i, f := range serve.Follow {
		check(fmt.Sprintf("serve.follow[%d]", i), checkFollow(f.From))
	}

	if previous != nil && reflect.DeepEqual(rpkiSettingsOf(cfg), rpkiSettingsOf(previous.Config)) {
		p.feed = previous.feed
	} else if p.feed, err = newFeed(cfg, log); err != nil {
		errs = append(errs, err)
	}
	p.as, err = readASData(cfg, now())
	return p, errors.Join(append(errs, err)...)
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func checkFollow(from string) error {
	if !isDir(from) && !archive.IsCollector(from) {
		return fmt.Errorf("%q is neither a directory nor a collector such as rrc00 or route-views2", from)
	}
	return nil
}

// rpkiSettings are those that a feed depends on.
type rpkiSettings struct {
	live       livedata.Config
	sources    livedata.Sources
	tals       []string
	repository config.Repository
}

func rpkiSettingsOf(cfg *config.Config) rpkiSettings {
	return rpkiSettings{
		live:    cfg.Serve.RPKI,
		sources: livedata.Sources{RTR: cfg.Serve.RTR, Exports: cfg.RPKI, SLURM: cfg.Validation.SLURM, DropExpired: cfg.Validation.DropExpired},
		tals:    cfg.TAL, repository: cfg.Repository,
	}
}

func newFeed(cfg *config.Config, log *slog.Logger) (*livedata.Feed, error) {
	s := rpkiSettingsOf(cfg)
	s.sources.Log = log
	for _, path := range s.tals {
		if _, err := os.Stat(path); err != nil {
			return nil, fmt.Errorf("tal: %w", err)
		}
	}
	if len(s.tals) > 0 {
		s.sources.Funcs = []livedata.Func{{Name: "repositories", Interval: s.repository.Refresh, Fetch: func(ctx context.Context) (rpki.Payloads, error) {
			result, err := validate.Run(ctx, s.tals, s.repository.Config)
			if err != nil {
				return rpki.Payloads{}, err
			}
			result.Log(log)
			return result.Payloads, nil
		}}}
	}
	return livedata.New(s.live, s.sources)
}

func (p *plan) hasRPKI() bool { return len(p.RPKI)+len(p.TAL)+len(p.Serve.RTR) > 0 }

func (p *plan) fleetSettings() fleet.Settings {
	bmp := &p.Serve.BMP
	s := fleet.Settings{
		Verify: p.Validation.Config, Detect: p.Detect.Config,
		MaxRouters: bmp.MaxConnections + len(p.Serve.Routers), MaxMessage: bmp.MaxMessage, MaxPeers: bmp.MaxPeers, MaxRoutes: bmp.MaxRoutes,
		PurgeAfter: bmp.PurgeAfter, CheckpointEvery: p.Serve.CheckpointEvery, Record: p.Serve.Record,
	}
	for _, r := range p.Serve.Routers {
		s.Names = append(s.Names, fleet.Name{Name: r.Name, Address: r.Address, SysName: r.SysName})
	}
	for _, f := range p.Serve.Follow {
		s.Names = append(s.Names, fleet.Name{Name: f.Name()})
	}
	return s
}
