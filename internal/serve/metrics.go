package serve

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

func metricsHandler(d *Daemon) http.Handler {
	registry := prometheus.NewRegistry()
	liveHeap := collectors.GoRuntimeMetricsRule{Matcher: regexp.MustCompile(`^/gc/heap/live:bytes$`)}
	registry.MustRegister(
		collectors.NewGoCollector(collectors.WithGoCollectorRuntimeMetrics(liveHeap)),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		collector{d},
	)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
}

// collector derives the metrics from the status at each scrape, so that the
// path of a route touches no counter and a router that goes leaves no series.
type collector struct{ *Daemon }

// Describe names no metric, which tells the registry to accept any.
func (collector) Describe(chan<- *prometheus.Desc) {}

// metrics sends samples. A name that ends in _total is a counter.
type metrics chan<- prometheus.Metric

// add takes labels as pairs of name and value.
func (m metrics) add(name, help string, value float64, labels ...string) {
	kind := prometheus.GaugeValue
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	fixed := prometheus.Labels{}
	for i := 0; i < len(labels); i += 2 {
		fixed[labels[i]] = strings.ToValidUTF8(labels[i+1], "\uFFFD")
	}
	m <- prometheus.MustNewConstMetric(prometheus.NewDesc("leakscope_"+name, help, nil, fixed), kind, value)
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

func seconds(t time.Time) float64 { return float64(max(0, t.Unix())) }

func (c collector) Collect(out chan<- prometheus.Metric) {
	m, s := metrics(out), c.Status()
	m.add("build_info", "The version that is running.", 1, "version", s.Version)
	m.add("ready", "Whether /readyz answers 200.", flag(s.Ready))
	m.add("config_reload_failed", "Whether the last reload was refused.", flag(c.reloadFailed.Load()))
	m.add("store_up", "Whether the store took the last batch.", flag(s.Store.Error == ""))
	m.add("spool_bytes", "What waits on disk for the store.", float64(s.Store.SpooledBytes))
	m.add("alerts_total", "Alerts raised, a digest counting as one.", float64(c.alerts.sent.Load()))
	m.add("bmp_refused_total", "Connections that were closed before they became a router's session.", float64(c.intake.routers.Refusals()))
	m.problems(s)
	c.watchedPrefixes(m)
	for severity, n := range s.Incidents {
		m.add("incidents_open", "Incidents that are open, in sight and not ignored.", float64(n), "severity", severity.String())
		m.add("incidents_unseen", "Incidents that are out of sight, and not known to have ended.", float64(s.Unseen[severity]), "severity", severity.String())
	}
	c.incidentsByKind(m)
	for i := range s.Sources {
		m.router(&s.Sources[i])
		m.verdicts(&s.Sources[i])
		m.peers(&s.Sources[i])
	}
	for _, r := range s.RPKI {
		for kind, n := range map[string]int{"roa": r.VRPs, "aspa": r.ASPAs, "prefix_list": r.PrefixLists} {
			m.add("rpki_payloads", "Payloads in use from an RPKI source.", float64(n), "source", r.Name, "kind", kind)
		}
		m.add("rpki_data_timestamp_seconds", "When an RPKI source's data was produced.", seconds(r.DataTime), "source", r.Name)
		m.add("rpki_read_timestamp_seconds", "When an RPKI source was last read.", seconds(r.LastRead), "source", r.Name)
		m.add("rpki_problems", "Problems that an RPKI source has now.", float64(len(r.Problems)), "source", r.Name)
	}
	for _, d := range s.Destinations {
		m.add("outbox_waiting", "Messages that a destination has yet to take.", float64(d.Waiting), "destination", d.Name)
		m.add("outbox_sent_total", "Messages that a destination took.", float64(d.Sent), "destination", d.Name)
		m.add("outbox_failed_total", "Messages that were given up.", float64(d.Failed), "destination", d.Name)
	}
	for _, r := range s.Reports {
		m.add("report_covered_timestamp_seconds", "The end of a report's last window.", seconds(r.Window.From), "report", r.Name)
	}
}

// incidentsByKind has its own name, since another label would change the rules that users have on incidents_open.
func (c collector) incidentsByKind(m metrics) {
	latest := *c.alerts.latest.Load()
	for _, kind := range []detect.Kind{detect.Leak, detect.Hijack} {
		counts := map[detect.Severity]int{detect.Low: 0, detect.Medium: 0, detect.High: 0}
		for _, in := range latest {
			if in.Kind == kind && !in.Over && !in.Ignored && !in.Unseen {
				counts[in.Severity]++
			}
		}
		for severity, n := range counts {
			m.add("incidents_open_by_kind", "Leaks and hijacks that are open, in sight and not ignored.", float64(n), "kind", kind.String(), "severity", severity.String())
		}
	}
}

func (m metrics) problems(s *Status) {
	count := map[string]int{"problem": 0, "warning": 0}
	for _, p := range s.allProblems() {
		level := "problem"
		if p.Warning {
			level = "warning"
		}
		count[level]++
		m.add("problem", "One problem or warning that status shows.", 1, "kind", string(p.Kind), "name", p.Name, "level", level)
	}
	for level, n := range count {
		m.add("problems", "The problems and warnings that status shows.", float64(n), "level", level)
	}
}

func (m metrics) router(r *source.Status) {
	m.add("router_connected", "Whether a router is connected, or files can be read.", flag(r.Connected), "router", r.Name)
	m.add("router_last_message_timestamp_seconds", "When a router last sent anything.", seconds(r.LastMessage), "router", r.Name)
	m.add("router_routes", "Routes held for a router, in all its tables.", float64(r.Routes), "router", r.Name)
	m.add("router_connections_total", "Connections of a router.", float64(r.Connections), "router", r.Name)
	m.add("router_bytes_total", "Bytes read from a router.", float64(r.Bytes), "router", r.Name)
	m.add("bmp_damaged_total", "BMP messages that could not be read.", float64(r.Messages.Damaged), "router", r.Name)
	m.add("bmp_last_damaged_timestamp_seconds", "When the last of those came, or 0.", seconds(r.Messages.LastDamaged), "router", r.Name)
	m.add("bmp_past_limit_total", "BMP messages that were left out, since their peers are past max_peers.", float64(r.Messages.PastLimit), "router", r.Name)
	m.add("bmp_guessed_total", "BMP messages whose encoding had to be guessed.", float64(r.Messages.Guessed), "router", r.Name)
	for kind, n := range r.Messages.ByType {
		m.add("bmp_messages_total", "BMP messages, by type.", float64(n), "router", r.Name, "type", kind)
	}
	for what, n := range r.Messages.Skipped {
		m.add("bmp_skipped_total", "Lists of routes of other address families, and other content that is not validated.", float64(n), "router", r.Name, "what", what)
	}
}

func (m metrics) verdicts(r *source.Status) {
	for event, n := range r.Tally.Events {
		m.add("rows_total", "Rows written, by event.", float64(n), "router", r.Name, "event", rib.Event(event).String())
	}
	verdict := func(check string, state fmt.Stringer, n int64) {
		m.add("verdicts_total", "Routes received, by the outcome of each check.", float64(n), "router", r.Name, "check", check, "state", state.String())
	}
	for state, n := range r.Tally.ROV {
		verdict("rov", verify.OriginState(state), n)
		verdict("spl", verify.OriginState(state), r.Tally.SPL[state])
	}
	for state, n := range r.Tally.ASPA {
		verdict("aspa", verify.PathState(state), n)
	}
	for state, n := range r.Tally.OTC {
		verdict("otc", verify.OTCState(state), n)
	}
}

func (m metrics) peers(r *source.Status) {
	for _, p := range r.Peers {
		labels := []string{"router", r.Name, "peer_ip", p.Addr.String(), "peer_as", fmt.Sprint(p.AS), "distinguisher", p.Distinguisher, "view", p.View.String()}
		m.add("peer_up", "Whether a peer's session is known to be up.", flag(p.State.Established()), labels...)
		m.add("peer_routes", "Routes in one table.", float64(p.Routes), labels...)
	}
	for s, value := range r.Statistics {
		m.add("peer_statistic", "A figure from the router's own BMP statistics.", float64(value),
			"router", r.Name, "peer_ip", s.Peer.Addr.String(), "peer_as", fmt.Sprint(s.Peer.AS), "distinguisher", s.Peer.Distinguisher.String(),
			"view", s.Peer.View.String(), "name", s.Name, "family", fmt.Sprintf("%d/%d", s.AFI, s.SAFI))
	}
}
