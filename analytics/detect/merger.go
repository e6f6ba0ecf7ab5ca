package detect

import "slices"

// Merger is [Merge] for many calls with the same settings. It indexes the watch
// list and the ignore list once. It is safe for concurrent use.
type Merger struct {
	cfg    Config
	watch  *WatchIndex
	ignore *ignoreIndex

	background Background
}

// NewMerger returns a merger with the given settings.
func NewMerger(cfg Config) *Merger {
	return &Merger{cfg: cfg.withDefaults(), watch: cfg.Watch.Index(), ignore: newIgnoreIndex(cfg.Ignore)}
}

// With returns a merger that also consults b.
func (m *Merger) With(b Background) *Merger {
	with := *m
	with.background = b
	if len(b.Ignore) > 0 || len(m.background.Ignore) > 0 {
		with.ignore = newIgnoreIndex(slices.Concat(m.cfg.Ignore, b.Ignore))
	}
	return &with
}
