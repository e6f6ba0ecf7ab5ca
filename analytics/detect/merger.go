package detect

// Merger is [Merge] for many calls with the same settings. It indexes the watch
// list and the ignore list once. It is safe for concurrent use.
type Merger struct {
	cfg    Config
	watch  *watchIndex
	ignore *ignoreIndex
}

// NewMerger returns a merger with the given settings.
func NewMerger(cfg Config) *Merger {
	return &Merger{cfg.withDefaults(), cfg.Watch.index(), newIgnoreIndex(cfg.Ignore)}
}
