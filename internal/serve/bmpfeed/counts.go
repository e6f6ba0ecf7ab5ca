package bmpfeed

import (
	"maps"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/internal/serve/source"
)

// withCounts adds what a reader has read to the counts of earlier connections.
// It leaves their maps as they are, since a published status shares them.
func withCounts(earlier source.Messages, r *bmp.Reader) source.Messages {
	c := r.Counts()
	total := earlier
	total.Damaged += c.Damaged
	total.PastLimit += c.PastLimit
	total.Skipped = sum(earlier.Skipped, r.Other())
	total.ByType = sum(earlier.ByType, byType(c))
	return total
}

// NoMessages is the counts of a router that has sent nothing.
func NoMessages() source.Messages {
	return source.Messages{ByType: byType(bmp.Counts{}), Skipped: map[string]int64{}}
}

func byType(c bmp.Counts) map[string]int64 {
	return map[string]int64{
		"route_monitoring": c.RouteMonitoring, "statistics": c.Statistics, "peer_down": c.PeerDown, "peer_up": c.PeerUp,
		"initiation": c.Initiation, "termination": c.Termination, "route_mirroring": c.RouteMirroring, "unknown": c.Unknown,
	}
}

func (r *router) noteGuess(g bgp.Guess) {
	r.State.Messages.Guessed++
	if !g.Repeat {
		r.Log.Warn("read a BMP message by a guess", "peer", g.Peer.Addr, "as", g.Peer.AS, "view", g.Peer.View, "offset", g.Offset, "why", g.Reason)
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
