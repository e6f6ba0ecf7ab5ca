package bmpfeed

import (
	"maps"

	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/internal/serve/source"
)

// withCounts adds what a reader has read to the counts of earlier connections.
// It leaves their maps as they are, since a published status shares them.
func withCounts(earlier source.Messages, r *bmp.Reader) source.Messages {
	c := r.Counts()
	return source.Messages{
		Damaged: earlier.Damaged + c.Damaged,
		Skipped: sum(earlier.Skipped, r.Other()),
		ByType: sum(earlier.ByType, map[string]int64{
			"route_monitoring": c.RouteMonitoring, "statistics": c.Statistics, "peer_down": c.PeerDown, "peer_up": c.PeerUp,
			"initiation": c.Initiation, "termination": c.Termination, "route_mirroring": c.RouteMirroring, "unknown": c.Unknown,
		}),
	}
}

func sum(a, b map[string]int64) map[string]int64 {
	total := make(map[string]int64, len(b))
	maps.Copy(total, a)
	for name, n := range b {
		total[name] += n
	}
	return total
}

func (r *router) noteStatistics(report *bmp.Statistics) {
	for _, c := range report.Counters {
		r.SetStatistic(source.Statistic{Peer: report.Peer, Name: c.Name(), AFI: c.AFI, SAFI: c.SAFI}, c.Value)
	}
}
