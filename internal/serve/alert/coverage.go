package alert

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/rib"
)

// Warnings returns a sentence for each group that the watch list lacks, and for
// each sort of alert that the filters keep from every one of the destinations.
func Warnings(cfg Config, destinations []notify.Destination, watch *detect.Watch) (warnings []string) {
	if !slices.ContainsFunc(destinations, func(d notify.Destination) bool { return d.Filters() }) {
		return nil
	}
	var groups []string
	for _, entry := range watch.Prefixes {
		groups = append(groups, entry.Groups...)
	}
	for _, entry := range watch.ASes {
		groups = append(groups, entry.Groups...)
	}
	index := watch.Index()
	var routes []route
	for _, d := range destinations {
		routes = append(routes, newRoute(&d, watch, index))
		for _, group := range d.Groups {
			if !shareGroup([]string{group}, groups) {
				warnings = append(warnings, fmt.Sprintf("destination %s: no entry of the watch list is in the group %q, so it brings no alerts", d.Name, group))
			}
		}
	}
	for _, gap := range gaps(cfg, routes, watch) {
		warnings = append(warnings, "no destination gets "+gap+"; they go to the log alone. Widen a filter, or add a destination that has none")
	}
	return warnings
}

func gaps(cfg Config, routes []route, watch *detect.Watch) (found []string) {
	// subjects has what lacks each list of alerts.
	var lists []string
	subjects := map[string][]string{}
	check := func(subject string, events []Event, prefixes []netip.Prefix, ases []rib.ASN) {
		list := missed(cfg, slices.DeleteFunc(slices.Clone(routes), func(r route) bool { return !r.scope.has(prefixes, ases) }), events)
		if list != "" && subjects[list] == nil {
			lists = append(lists, list)
		}
		subjects[list] = append(subjects[list], subject)
	}
	for _, entry := range watch.Prefixes {
		if !entry.Exclude {
			origins := slices.Clone(entry.Origins)
			if len(origins) == 0 && len(watch.ASes) == 1 {
				origins = append(origins, watch.ASes[0].AS)
			}
			events := []Event{"prefix.lost", "prefix.invalid", "roa.changed", "roa.expiring"}
			if len(entry.Origins) > 0 && !entry.Exact {
				events = append(events, "prefix.new")
			}
			check(entry.Prefix.String(), events, []netip.Prefix{entry.Prefix}, origins)
		}
	}
	for _, entry := range watch.ASes {
		check(fmt.Sprintf("AS%d", entry.AS), []Event{"prefix.new", "upstream.new"}, nil, []rib.ASN{entry.AS})
	}
	if !cfg.WatchedOnly {
		check("other networks", nil, nil, nil)
	}
	for _, list := range lists {
		found = append(found, list+" about "+someOf(subjects[list]))
	}
	var own []string
	for _, e := range ownEvents {
		if !slices.ContainsFunc(routes, func(r route) bool { return r.takesOwnTrouble(Condition{Event: e}) }) {
			own = append(own, string(e))
		}
	}
	if len(own) > 0 {
		found = append(found, "the alerts on leakscope's own troubles ("+someOf(own)+")")
	}
	return found
}

// missed describes the incidents and the events that none of the routes takes, or is empty.
func missed(cfg Config, routes []route, events []Event) string {
	if len(routes) == 0 {
		return "the alerts"
	}
	var names []string
	for _, kind := range []detect.Kind{detect.Hijack, detect.Leak} {
		lowest := detect.High + 1
		for _, r := range routes {
			if r.takesKind(kind) {
				lowest = min(lowest, r.settings(cfg).MinSeverity)
			}
		}
		if lowest > detect.High {
			names = append(names, kind.String())
		} else if lowest > cfg.MinSeverity {
			names = append(names, kind.String()+" below "+lowest.String())
		}
	}
	for _, e := range events {
		if !slices.ContainsFunc(routes, func(r route) bool { return r.names(e) }) {
			names = append(names, string(e))
		}
	}
	if len(names) == 0 {
		return ""
	}
	return "some alerts (" + strings.Join(names, ", ") + ")"
}

func someOf(names []string) string {
	const shown = 4
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
}
