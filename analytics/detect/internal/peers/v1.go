package peers

import "github.com/leakscope/leakscope/analytics/detect/internal/codec"

// ReadV1 reads the peers' part of a version 1 checkpoint, which is frozen (see [codec.V1]).
func (ps *Peers) ReadV1(r *codec.V1) {
	ps.families[IPv4] = coverage{feedingASes: r.Uint32(), fullTable: r.Bool()}
	ps.families[IPv6] = coverage{feedingASes: r.Uint32(), fullTable: r.Bool()}
	readFeed := func() feed {
		return feed{active: r.Bool(), dumps: r.Uint32(), lastDumpEntry: r.Uint32(), transferred: r.Uint32()}
	}
	ps.peers = codec.V1List(r, func() peer {
		return peer{
			as:            r.Uint32(),
			windowStart:   r.Uint32(),
			transferUntil: r.Uint32(),
			originChanges: r.Uint32(),
			lastOrigin:    r.Uint32(),
			feeds:         [2]feed{IPv4: readFeed(), IPv6: readFeed()},
		}
	})
}
