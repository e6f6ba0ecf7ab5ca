package serve

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/schedule"
)

const (
	reportTimeout = 10 * time.Minute
	// maxReportIncidents bounds the incidents in the data of a webhook.
	maxReportIncidents = 100
)

// compose makes a report as a file in its format, and as plain text for where
// only that can be shown.
func compose(ctx context.Context, s *store.Store, cfg *config.Config, r config.Report, w schedule.Window, now time.Time, tablesHeld string) (*notify.Message, error) {
	ctx, cancel := context.WithTimeout(ctx, reportTimeout)
	defer cancel()
	reporter := report.New(s, report.Options{Dataset: cfg.Dataset, Detect: cfg.Detect.Config, Override: cfg.Override, Holding: tablesHeld})
	filter := report.Filter{From: w.From, To: w.To, Kind: r.Kind, MinSeverity: r.MinSeverity, AS: r.AS, Prefixes: r.Prefixes}
	format := cmp.Or(r.Format, report.HTML)
	text, err := reporter.Digest(ctx, filter, report.Table)
	file := text
	if err == nil && format != report.Table {
		file, err = reporter.Digest(ctx, filter, format)
	}
	if err != nil {
		return nil, err
	}
	mediaType, _, err := mime.ParseMediaType(file.MediaType)
	if err != nil {
		return nil, err
	}
	data, err := json.Marshal(struct {
		Name string `json:"name"`
		schedule.Window
		Count     int               `json:"count"`
		Incidents []detect.Incident `json:"incidents"`
	}{r.Name, w, len(file.Incidents), file.Incidents[:min(len(file.Incidents), maxReportIncidents)]})
	name := r.Name + "-" + w.To.UTC().Format("20060102T150405Z")
	return &notify.Message{
		ID: "report-" + cfg.Dataset + "-" + name, Event: "report", Time: now.UTC(), Subject: r.Name + ": " + file.Subject, Text: string(text.Body), Data: data,
		File: &notify.File{Name: name + format.Extension(), MediaType: mediaType, Content: string(file.Body)},
	}, err
}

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
func SendReport(ctx context.Context, s *store.Store, cfg *config.Config, r config.Report, w schedule.Window) (*notify.Message, error) {
	// The secrets of other destinations need not be at hand.
	destinations := slices.DeleteFunc(slices.Clone(cfg.Serve.AllDestinations()), func(d notify.Destination) bool { return !slices.Contains(r.To, d.Name) })
	senders, err := notify.Open(destinations, cfg.Serve.SMTP, time.Now)
	if err != nil {
		return nil, err
	}
	m, err := compose(ctx, s, cfg, r, w, time.Now(), "")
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
