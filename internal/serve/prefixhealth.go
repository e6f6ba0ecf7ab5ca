package serve

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/serve/discover"
	"github.com/leakscope/leakscope/internal/serve/health"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/rib"
)

// maxPrefixMetrics is the most watched prefixes that have metrics of their own, and
// maxUpstreamMetrics the most upstreams of one that do.
const maxPrefixMetrics, maxUpstreamMetrics = 1000, 20

func openHealth(sh *shared) (*health.Monitor, error) {
	return health.Open(sh.statePath("health.json"), sh.Now(), sh.Log, sh.noteSetAside(
		"The present routes and ROAs of the watch list are taken as normal. Alerts for invalid prefixes may come again, and none will clear an earlier one."))
}

// configureSources puts a setup to use for the watch list's health, and returns the sources' part of it.
func (in *intake) configureSources(s *setup) source.Settings {
	alerts := &s.Serve.Alerts
	unanswered := slices.ContainsFunc(s.learned, func(l discover.Learned) bool { return l.Time.IsZero() })
	in.prefixes.Configure(health.Config{LostAfter: alerts.LostAfter, ExpiringWithin: alerts.ExpiringWithin, Provisional: unanswered}, s.Detect.Watch)
	settings := sourceSettings(s)
	settings.Health = in.prefixes
	return settings
}

// updatePrefixes posts the alerts about the health of the watch list.
func (a *alerts) updatePrefixes(now time.Time) {
	situation := health.Situation{RPKISources: map[string]bool{}, Hijackers: a.hijackers(), Stopping: a.phase.Load() == stopping}
	for _, status := range a.data.rpkiStatus() {
		situation.RPKISources[status.Name] = !status.LastRead.IsZero() && (status.VRPs > 0 || now.Before(status.PurgeAt))
	}
	data := a.data.inUse()
	situation.RPKI, situation.Graph = contextdata.RPKI.In(data), contextdata.Relationships.In(data)
	// A renewal changes no verdict, so the sources are not given it.
	if feed, id := a.data.rpkiFromFeed(); feed != nil {
		if renewed := feed.Snapshot(); renewed != nil && renewed.ID() == id && id == situation.RPKI.ID() {
			situation.RPKI = renewed
		}
	}
	a.intake.prefixes.Update(now, situation, a.post)
}

// hijackers returns, by watched prefix, the suspects of the open hijacks that have had an alert.
func (a *alerts) hijackers() map[netip.Prefix][]rib.ASN {
	suspects := map[netip.Prefix][]rib.ASN{}
	for _, in := range *a.latest.Load() {
		if in.Watched && in.Kind == detect.Hijack && !in.Over && a.dispatcher.Alerted(in) {
			for _, p := range in.WatchedPrefixes {
				suspects[p] = append(suspects[p], in.Suspect)
			}
		}
	}
	return suspects
}

func (c collector) watchedPrefixes(m metrics) {
	shown, all := c.intake.prefixes.View(maxPrefixMetrics)
	m.add("watched_prefixes", "Prefixes that the watch list names, or that its ASes and space have in sight.", float64(all))
	m.add("watched_prefixes_omitted", "Those of them that have no metrics of their own.", float64(all-len(shown)))
	open := c.openByPrefix()
	for _, p := range shown {
		name := p.Prefix.String()
		m.add("prefix_peers", "Peers in sight that hold a watched prefix from an expected origin.", float64(p.Peers), "prefix", name)
		m.add("prefix_lost", "Whether the alert prefix.lost stands.", flag(p.Lost), "prefix", name)
		m.add("prefix_invalid", "Whether the alert prefix.invalid stands.", flag(p.Invalid), "prefix", name)
		m.add("prefix_incidents_open", "Incidents of a watched prefix that have not ended and are not ignored.", float64(open[p.Prefix]), "prefix", name)
		m.add("prefix_upstreams", "ASes that are next to a watched prefix's origin.", float64(len(p.Upstreams)), "prefix", name)
		if !p.Expires.IsZero() {
			m.add("prefix_roa_expiry_timestamp_seconds", "When the last ROA that allows a watched prefix expires.", seconds(p.Expires), "prefix", name)
		}
		for _, v := range p.Verdicts {
			m.add("prefix_verdict_peers", "Peers whose route to a watched prefix has a verdict.", float64(v.Peers), "prefix", name, "check", v.Check, "state", v.State)
		}
		for _, u := range p.Upstreams[:min(len(p.Upstreams), maxUpstreamMetrics)] {
			m.add("prefix_upstream_peers", "Peers whose route to a watched prefix has an AS next to the origin.", float64(u.Peers), "prefix", name, "upstream", fmt.Sprint(u.AS))
		}
	}
}

// openByPrefix counts an incident for each of its watched prefixes, and for each that contains one.
func (c collector) openByPrefix() map[netip.Prefix]int {
	counts := map[netip.Prefix]int{}
	for _, in := range *c.alerts.latest.Load() {
		if in.Over || in.Ignored || !in.Watched {
			continue
		}
		touched := map[netip.Prefix]bool{}
		for _, p := range append([]netip.Prefix{in.Prefix}, in.WatchedPrefixes...) {
			for bits := range p.Bits() + 1 {
				touched[netip.PrefixFrom(p.Addr(), bits).Masked()] = true
			}
		}
		for p := range touched {
			counts[p]++
		}
	}
	return counts
}
