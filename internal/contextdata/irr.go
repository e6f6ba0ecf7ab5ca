package contextdata

import "github.com/leakscope/leakscope/verify/irr"

// IRR is the route objects of the Internet Routing Registries.
var IRR = define(Kind{
	Key:      "irr",
	StoredAs: "irr",
	Title:    "IRR data",
	Help:     "RPSL route objects from the IRR, a `FILE` or a directory of them; repeatable",
}, openIRR, irr.Unmarshal)

func openIRR(f Files, paths []string) (*irr.Timeline, error) {
	return irr.OpenTimeline(paths, irr.Options{Cache: f.Cache, Warn: f.Warn})
}
