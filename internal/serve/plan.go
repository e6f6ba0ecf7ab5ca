package serve

import (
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
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/serve/bmpfeed"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
	"github.com/leakscope/leakscope/internal/serve/station"
)

// plan is a configuration with every file that it names already read, so that
// putting it to use cannot fail half-way. It does not change.
type plan struct {
	*config.Config
	senders map[string]notify.Sender
	policy  station.Policy
	dialTLS map[config.Router]*tls.Config
	token   string
	feed    *rpkifeed.Feed
	asData  contextdata.Set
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
	f := cfg.NewErrors()
	serve := &cfg.Serve
	var err error
	if serve.Webhook != "" {
		err = notify.CheckURL(serve.Webhook)
		f.Add("serve.webhook", err)
	}
	if err == nil {
		p.senders, err = notify.Open(serve.AllDestinations(), serve.SMTP, now)
		f.Add("serve.destinations", err)
	}
	p.token, err = cfg.Console.Token.Reveal()
	f.Add("console.token", err)
	if address := serve.HTTP.Listen; address != "" && address != config.Off {
		f.Add("serve.http.listen", cfg.Console.CheckListen(address))
	}

	p.policy.MaxConnections = serve.BMP.MaxConnections
	for _, network := range serve.BMP.Allow {
		p.policy.Allow = append(p.policy.Allow, netip.Prefix(network))
	}
	p.policy.TLS, err = serve.BMP.TLS.Server()
	f.Add("serve.bmp.tls", err)
	for i, r := range serve.Routers {
		p.dialTLS[r], err = r.TLS.Client()
		f.Add(fmt.Sprintf("serve.routers[%d].tls", i), err)
	}
	for i, follow := range serve.Follow {
		f.Add(fmt.Sprintf("serve.follow[%d]", i), checkFollow(follow.From))
	}

	p.asData = readASData(cfg, now(), f)
	if previous != nil && reflect.DeepEqual(rpkiSettingsOf(cfg), rpkiSettingsOf(previous.Config)) {
		p.feed = previous.feed
		return p, f.Err()
	}
	if findRPKIFiles(cfg, f) {
		p.feed, err = newFeed(cfg, log)
		return p, errors.Join(f.Err(), err)
	}
	return p, f.Err()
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

func (p *plan) fleetSettings() bmpfeed.Settings {
	bmp := &p.Serve.BMP
	s := bmpfeed.Settings{
		Verify: p.Validation.Config, Detect: p.Detect.Config,
		MaxRouters: bmp.MaxConnections + len(p.Serve.Routers), MaxMessage: bmp.MaxMessage, MaxPeers: bmp.MaxPeers, MaxRoutes: bmp.MaxRoutes,
		PurgeAfter: bmp.PurgeAfter, CheckpointEvery: p.Serve.CheckpointEvery, Record: p.Serve.Record,
	}
	for _, r := range p.Serve.Routers {
		s.Names = append(s.Names, bmpfeed.Name{Name: r.Name, Address: r.Address, SysName: r.SysName})
	}
	for _, f := range p.Serve.Follow {
		s.Names = append(s.Names, bmpfeed.Name{Name: f.Name()})
	}
	return s
}
