package serve

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/bmpfeed"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
	"github.com/leakscope/leakscope/internal/serve/schedule"
)

const (
	statusPath    = "/statusz"
	statusTimeout = 30 * time.Second
	maxStatusSize = 256 << 20

	// addressFile tells `status` where the daemon of a data set listens.
	addressFile    = "addresses.json"
	addressVersion = 1
)

// Status is the state of a daemon.
type Status struct {
	Version string    `json:"version"`
	Dataset string    `json:"dataset"`
	Started time.Time `json:"started"`
	Time    time.Time `json:"time"`
	Listen  Addresses `json:"listen"`
	Ready   bool      `json:"ready"`
	// Problem says why it is not ready.
	Problem string `json:"problem,omitempty"`

	Store StoreStatus `json:"store"`
	// Routers includes followed directories and collectors.
	Routers []bmpfeed.Status  `json:"routers"`
	RPKI    []rpkifeed.Status `json:"rpki"`
	// Incidents counts those that are open and not ignored.
	Incidents    map[detect.Severity]int `json:"open_incidents"`
	Destinations []notify.Status         `json:"destinations"`
	Reports      []schedule.Status       `json:"reports"`
}

// StoreStatus says whether rows reach the store.
type StoreStatus struct {
	Location       string `json:"location"`
	Error          string `json:"error,omitempty"`
	SpooledBatches int    `json:"spooled_batches"`
	SpooledBytes   int64  `json:"spooled_bytes"`
}

// Status waits for no router and for no store.
func (d *Daemon) Status() *Status {
	p, health := d.plan.Load(), d.run.Health()
	s := &Status{
		Version: d.Version, Dataset: d.dataset, Started: d.started, Time: d.Now().UTC(), Listen: d.Addresses(), Problem: d.unready(),
		Store:   StoreStatus{Location: d.store.String(), SpooledBatches: health.SpooledBatches, SpooledBytes: health.SpooledBytes},
		Routers: d.feeds(p), RPKI: d.data.sources(p),
		Incidents:    map[detect.Severity]int{detect.Low: 0, detect.Medium: 0, detect.High: 0},
		Destinations: d.outbox.Status(), Reports: d.reports.Status(),
	}
	s.Ready = s.Problem == ""
	if health.Err != nil {
		s.Store.Error = health.Err.Error()
	}
	if incidents := d.incidents.Load(); incidents != nil {
		for _, in := range *incidents {
			if !in.Over && !in.Ignored {
				s.Incidents[in.Severity]++
			}
		}
	}
	return s
}

// feeds describes routers, those that are configured and have never come, and
// followed files.
func (d *Daemon) feeds(p *plan) []bmpfeed.Status {
	all := d.fleet.Status()
	add := func(s bmpfeed.Status) {
		if !slices.ContainsFunc(all, func(other bmpfeed.Status) bool { return other.Name == s.Name }) {
			all = append(all, s)
		}
	}
	for _, r := range p.Serve.Routers {
		add(bmpfeed.Status{Name: r.Name, Address: r.Address, Peers: []bmpfeed.Peer{}})
	}
	for _, f := range p.Serve.Follow {
		if s, ok := d.followers.Load(f.Name()); ok {
			add(*s.(*bmpfeed.Status))
		}
	}
	slices.SortFunc(all, func(a, b bmpfeed.Status) int { return cmp.Compare(a.Name, b.Name) })
	return all
}

func problems(source rpkifeed.Status) string {
	texts := make([]string, len(source.Problems))
	for i, p := range source.Problems {
		texts[i] = p.Text
	}
	return strings.Join(texts, "; ")
}

// FetchStatus asks the daemon of cfg's store and data set, or the one at
// address if that is not empty.
func FetchStatus(ctx context.Context, cfg *config.Config, address string) (*Status, error) {
	address, err := locate(cfg, address)
	if err != nil {
		return nil, err
	}
	token, err := cfg.Console.Token.Reveal()
	if err != nil {
		return nil, fmt.Errorf("console.token: %w", err)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+statusPath, nil)
	if err != nil {
		return nil, err
	}
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	client := &http.Client{Timeout: statusTimeout, Transport: &http.Transport{DisableKeepAlives: true}}
	resp, err := client.Do(req)
	if err != nil {
		return nil, fmt.Errorf("no leakscope serve answers at %s: %w", address, cmp.Or(errors.Unwrap(err), err))
	}
	defer resp.Body.Close()
	if resp.StatusCode == http.StatusUnauthorized {
		return nil, fmt.Errorf("the daemon at %s wants its console.token; give its --config", address)
	}
	s := new(Status)
	if err := json.NewDecoder(io.LimitReader(resp.Body, maxStatusSize)).Decode(s); err != nil || s.Started.IsZero() {
		return nil, fmt.Errorf("what answers at %s is not leakscope serve (%s)", address, resp.Status)
	}
	return s, nil
}

func locate(cfg *config.Config, given string) (string, error) {
	if given != "" {
		return strings.TrimSuffix(strings.TrimPrefix(given, "http://"), "/"), nil
	}
	var running *Addresses
	if err := statefile.Load(filepath.Join(cfg.StateDir(), addressFile), addressVersion, &running); err != nil && !errors.Is(err, fs.ErrPermission) {
		return "", err
	}
	address := cfg.Serve.HTTP.Listen
	switch {
	case running != nil && running.HTTP != "":
		address = running.HTTP
	case running != nil || address == config.Off:
		return "", errors.New("status needs the daemon's HTTP listener, which is off")
	case address == "":
		return "", fmt.Errorf("no leakscope serve is running for data set %q of %s; give its --store, --config or --address", cfg.Dataset, cfg.Store)
	}
	host, port, _ := net.SplitHostPort(address)
	if addr, _ := netip.ParseAddr(host); host == "" || addr.IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", port), nil
	}
	return address, nil
}
