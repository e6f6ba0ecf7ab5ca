package serve

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/serve/discover"
	"github.com/leakscope/leakscope/internal/serve/filefeed"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
	"github.com/leakscope/leakscope/internal/serve/station"
)

// setup is a configuration with every file that it names already read, so that
// putting it to use cannot fail half-way. It does not change.
type setup struct {
	*config.Config
	senders map[string]notify.Sender
	policy  station.Policy
	dialTLS map[config.Router]*tls.Config
	feed    *rpkifeed.Feed
	asData  contextdata.Set
	// fileLog has the files that AS data has been read from.
	fileLog *contextdata.FileLog
	// givenWatch is the user's own watch list, without what has been learned.
	givenWatch detect.Watch
	learned    []discover.Learned
	// warnings are about settings that are accepted, but unwise.
	warnings []string
}

// Check returns every error that would keep a daemon from starting with cfg,
// short of a busy port or an unreachable store. It reads files but contacts nobody.
func Check(cfg *config.Config) error {
	_, err := newSetup(cfg, time.Now, nil, nil)
	return err
}

// newSetup takes over the RPKI feed of the previous setup, which may be nil, if
// its settings are the same.
func newSetup(cfg *config.Config, now func() time.Time, log *slog.Logger, previous *setup) (*setup, error) {
	s := &setup{Config: cfg, givenWatch: cfg.Detect.Watch, warnings: cfg.Warnings(), dialTLS: map[config.Router]*tls.Config{}}
	errs := cfg.NewErrors()
	serve := &cfg.Serve
	var err error
	if serve.Webhook != "" {
		err = notify.CheckURL(serve.Webhook)
		errs.Add("serve.webhook", err)
	}
	if err == nil {
		s.senders, err = notify.Open(serve.AllDestinations(), serve.SMTP, now)
		errs.Add("serve.destinations", err)
	}
	_, err = cfg.Console.Token.Reveal()
	errs.Add("console.token", err)
	if serve.Heartbeat.URL != "" {
		errs.Add("serve.heartbeat.url", notify.CheckURL(serve.Heartbeat.URL))
	}
	if address := serve.HTTP.Listen; address != "" && address != config.Off {
		errs.Add("serve.http.listen", cfg.Console.CheckListen(address))
	}

	s.policy.MaxConnections = serve.BMP.MaxConnections
	for _, network := range serve.BMP.Allow {
		s.policy.Allow = append(s.policy.Allow, netip.Prefix(network))
	}
	s.policy.TLS, err = serve.BMP.TLS.Server()
	errs.Add("serve.bmp.tls", err)
	for i, r := range serve.Routers {
		s.dialTLS[r], err = r.TLS.Client()
		errs.Add(fmt.Sprintf("serve.routers[%d].tls", i), err)
	}
	for i, follow := range serve.Follow {
		if !follow.IsLive() {
			errs.Add(fmt.Sprintf("serve.follow[%d]", i), filefeed.Check(follow.From))
		}
	}

	s.fileLog = contextdata.NewFileLog()
	s.asData = s.readASData(now(), log, errs)
	if previous != nil && reflect.DeepEqual(rpkiSettingsOf(cfg), rpkiSettingsOf(previous.Config)) {
		s.feed = previous.feed
		return s, errs.Err()
	}
	if findRPKIFiles(cfg, errs) {
		s.feed, err = newFeed(cfg, log)
		return s, errors.Join(errs.Err(), err)
	}
	return s, errs.Err()
}

func (s *setup) engineSettings() engine.Settings {
	return engine.Settings{Verify: s.Validation.Config, Detect: s.Detect.Config}
}

func (s *setup) logImpliedOrigins(log *slog.Logger) {
	if note := s.Detect.ImpliedOrigins(); note != "" {
		log.Info(note)
	}
}

// keepEnded is how long an incident that is over stays in memory: until it can
// no longer resume, and the alert of its end has been sent.
func (s *setup) keepEnded() time.Duration {
	return max(s.Detect.Observing().Reopen, s.Serve.Alerts.EndAfter) + time.Hour
}

// silentAfter is how long a source may send nothing before an alert, or zero
// for no alert. Files come minutes apart, so by default they get an hour at least.
func (s *setup) silentAfter(source string) time.Duration {
	general := s.Serve.Alerts.SilentAfter
	i := slices.IndexFunc(s.Serve.Follow, func(f config.Follow) bool { return f.Name() == source })
	switch {
	case i >= 0 && s.Serve.Follow[i].SilentAfter != 0:
		return s.Serve.Follow[i].SilentAfter
	case i >= 0 && general != 0 && !s.Serve.Follow[i].IsLive():
		return max(time.Hour, general)
	default:
		return general
	}
}
