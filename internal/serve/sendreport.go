package serve

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/schedule"
)

// FindReport returns the scheduled report of a name.
func FindReport(cfg *config.Config, name string) (config.Report, error) {
	var names []string
	for _, r := range cfg.Serve.Reports {
		if strings.EqualFold(r.Name, name) {
			return r, nil
		}
		names = append(names, r.Name)
	}
	if len(names) == 0 {
		return config.Report{}, errors.New("no report is scheduled; give a --config file that has serve.reports")
	}
	return config.Report{}, fmt.Errorf("no report is named %q; use one of %s", name, strings.Join(names, ", "))
}

// SendReport makes a report and tries each of its destinations once, leaving
// the schedule as it is. If the report was made it is returned, even with an error.
func SendReport(ctx context.Context, s *store.Store, cfg *config.Config, r config.Report, w schedule.Window, version string) (*notify.Message, error) {
	// The secrets of other destinations need not be at hand.
	destinations := slices.DeleteFunc(slices.Clone(cfg.Serve.AllDestinations()), func(d notify.Destination) bool { return !slices.Contains(r.To, d.Name) })
	senders, err := notify.Open(destinations, cfg.Serve.SMTP, time.Now)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	c := composer{store: s, cfg: cfg, version: version, console: cfg.ConsoleURL(runningConsole(cfg)), log: readTroubles(cfg.StateDir(), now)}
	m, _, err := c.compose(ctx, r, w, now)
	if err != nil {
		return nil, err
	}
	var errs []error
	for _, d := range destinations {
		if err := senders[d.Name].Send(ctx, m); err != nil {
			errs = append(errs, fmt.Errorf("destination %s: %w", d.Name, err))
		}
	}
	return m, errors.Join(errs...)
}

// runningConsole returns the HTTP address of the data set's daemon, or "" if none is known to run.
func runningConsole(cfg *config.Config) string {
	var running Addresses
	_ = statefile.Load(filepath.Join(cfg.StateDir(), addressFile), addressVersion, &running) // The report then gives commands in place of links.
	return running.HTTP
}
