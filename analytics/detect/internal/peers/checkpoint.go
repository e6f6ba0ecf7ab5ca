package peers

import "github.com/leakscope/leakscope/analytics/detect/internal/codec"

// Fields lists the peers' part of a checkpoint.
func (ps *Peers) Fields(r *codec.Record) {
	r.Nested(1, ps.families[IPv4].fields)
	r.Nested(2, ps.families[IPv6].fields)
	codec.List(r, 3, &ps.peers, (*peer).fields)
}

func (c *coverage) fields(r *codec.Record) {
	codec.Int(r, 1, &c.feedingASes)
	r.Bool(2, &c.fullTable)
	r.Bool(3, &c.largeTransfer)
	codec.Int(r, 4, &c.sampled)
	codec.Int(r, 5, &c.missed)
	codec.Int(r, 6, &c.lastSampled)
	r.Fixed32(7, &c.sampledAt)
}

func (p *peer) fields(r *codec.Record) {
	codec.Int(r, 1, &p.as)
	r.Nested(2, p.feeds[IPv4].fields)
	r.Nested(3, p.feeds[IPv6].fields)
	r.Fixed32(4, &p.windowStart)
	codec.Int(r, 5, &p.originChanges)
	codec.Int(r, 6, &p.lastOrigin)
	r.Fixed32(7, &p.transferUntil)
	r.Fixed32(8, &p.emptyAt)
	codec.Int(r, 9, &p.added.Period)
	codec.Int(r, 10, &p.added.Latest)
	codec.Int(r, 11, &p.added.Previous)
}

func (f *feed) fields(r *codec.Record) {
	r.Bool(1, &f.active)
	codec.Int(r, 2, &f.dumps)
	r.Fixed32(3, &f.lastDumpEntry)
	codec.Int(r, 4, &f.transferred)
}
