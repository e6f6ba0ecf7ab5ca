package config

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/report/scheduled"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/schedule"
	"github.com/leakscope/leakscope/internal/text/secret"
	"github.com/leakscope/leakscope/rib"
)

// Alerts says what raises an alert and where it goes.
type Alerts struct {
	alert.Config
	// To names destinations. The default is all but the directories that have no filter.
	To []string
	// SilentAfter is how long a router may send nothing before an alert. Zero turns that alert off.
	SilentAfter time.Duration
	// ConsoleURL is the address under which readers of alerts reach the console.
	ConsoleURL string `mapstructure:"console_url"`
}

// Heartbeat is a URL that is fetched at each Interval while all is well.
type Heartbeat struct {
	URL      secret.Value
	Interval time.Duration
}

// Report is a scheduled report.
type Report struct {
	Name     string
	Cron     string
	Timezone string
	// Format is HTML unless it is set.
	Format report.Format

	Kind        scheduled.Kind
	AS          []rib.ASN
	Prefixes    []netip.Prefix
	MinSeverity detect.Severity

	// To names destinations. With none, the report is only saved, for the console to show.
	To []string
}

// Calendar returns when the report runs. [Load] has checked that Cron and Timezone parse.
func (r Report) Calendar() schedule.Calendar {
	calendar, _ := schedule.ParseCalendar(r.Cron, r.Timezone)
	return calendar
}

// AllDestinations returns Destinations and the one that Webhook stands for.
func (c *Serve) AllDestinations() []notify.Destination {
	if c.Webhook == "" {
		return c.Destinations
	}
	return append(slices.Clip(c.Destinations), notify.Destination{Name: "webhook", Webhook: c.Webhook})
}

// AlertsTo returns the names of the destinations that get alerts.
func (c *Serve) AlertsTo() []string {
	if c.Alerts.To != nil {
		return c.Alerts.To
	}
	var names []string
	for _, d := range c.AllDestinations() {
		if d.Directory == "" || d.Filters() {
			names = append(names, d.Name)
		}
	}
	return names
}

// AlertDestinations returns those that [Serve.AlertsTo] names.
func (c *Serve) AlertDestinations() []notify.Destination {
	names := c.AlertsTo()
	return slices.DeleteFunc(slices.Clone(c.AllDestinations()), func(d notify.Destination) bool { return !slices.Contains(names, d.Name) })
}

func (c *Serve) validateMessages(errs *Errors) {
	c.validateRouting(errs)
	errs.Add("serve.alerts", c.Alerts.Validate())
	errs.Add("serve.alerts.to", c.CheckDestinations(c.Alerts.To))
	for i, r := range c.Reports {
		key := fmt.Sprintf("serve.reports[%d]", i)
		errs.Add(key, notify.CheckName(r.Name))
		if slices.ContainsFunc(c.Reports[:i], func(other Report) bool { return strings.EqualFold(other.Name, r.Name) }) {
			errs.Add(key, fmt.Errorf("two reports are named %s; rename one", r.Name))
		}
		_, err := schedule.ParseCalendar(r.Cron, r.Timezone)
		errs.Add(key, err)
		if r.Kind.IsAudit() && r.MinSeverity != detect.Low {
			errs.Add(key+".min_severity", fmt.Errorf("it selects incidents, and a report of kind %s is an audit; remove it", r.Kind))
		}
		errs.Add(key+".to", c.CheckDestinations(r.To))
		for _, d := range c.Destinations {
			if d.Pages() && slices.Contains(r.To, d.Name) {
				errs.Add(key+".to", fmt.Errorf("%s takes only alerts; send the report elsewhere", d.Name))
			}
		}
	}
}

// reportWarnings names the audits that have nothing to audit, unless a watch list is learned or stored.
func (c *Config) reportWarnings() (warnings []string) {
	for _, r := range c.Serve.Reports {
		switch {
		case !r.Kind.IsAudit() || len(r.AS) > 0:
		case r.Kind == scheduled.Network && len(r.Prefixes) == 0 && c.Detect.Watch.IsEmpty():
			warnings = append(warnings, fmt.Sprintf("the report %s is on your network, but the watch list is empty; list your prefixes or ASes with --watch or detect.watch", r.Name))
		case r.Kind != scheduled.Network && len(scheduled.WatchedASes(&c.Detect.Watch)) == 0:
			warnings = append(warnings, fmt.Sprintf("the report %s has no AS to audit; give it one, as in \"as: [64496]\", or put yours on the watch list", r.Name))
		}
	}
	return warnings
}

// CheckDestinations returns an error for each name that no destination has.
func (c *Serve) CheckDestinations(wanted []string) error {
	var names []string
	for _, d := range c.AllDestinations() {
		names = append(names, d.Name)
	}
	var errs []error
	for _, name := range wanted {
		if slices.Contains(names, name) {
			continue
		}
		advice := "add it to serve.destinations"
		if near := nearest(name, names); near != "" {
			advice = fmt.Sprintf("did you mean %q?", near)
		}
		errs = append(errs, fmt.Errorf("no destination is named %q; %s", name, advice))
	}
	return errors.Join(errs...)
}
