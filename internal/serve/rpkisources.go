package serve

import (
	"context"
	"log/slog"
	"os"
	"strings"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/validate"
)

// rpkiSettings are those that a feed depends on.
type rpkiSettings struct {
	live       rpkifeed.Config
	sources    rpkifeed.Sources
	tals       []string
	repository config.Repository
}

func rpkiSettingsOf(cfg *config.Config) rpkiSettings {
	return rpkiSettings{
		live:    cfg.Serve.RPKI,
		sources: rpkifeed.Sources{RTR: cfg.Serve.RTR, Exports: cfg.Exports(), SLURM: cfg.Validation.SLURM, DropExpired: cfg.Validation.DropExpired},
		tals:    cfg.TAL, repository: cfg.Repository,
	}
}

func newFeed(cfg *config.Config, log *slog.Logger) (*rpkifeed.Feed, error) {
	s := rpkiSettingsOf(cfg)
	s.sources.Log = log
	if len(s.tals) > 0 {
		s.sources.Funcs = []rpkifeed.Func{{Name: "repositories", Interval: s.repository.Refresh, Fetch: func(ctx context.Context) (rpki.Payloads, error) {
			result, err := validate.Run(ctx, s.tals, s.repository.Config)
			if err != nil {
				return rpki.Payloads{}, err
			}
			result.Log(log)
			return result.Payloads, nil
		}}}
	}
	return rpkifeed.New(s.live, s.sources)
}

func (s *setup) hasRPKI() bool { return len(s.Exports())+len(s.TAL)+len(s.Serve.RTR) > 0 }

// findRPKIFiles reports whether all of them exist. The feed would not say which
// setting names one that is missing.
func findRPKIFiles(cfg *config.Config, errs *config.Errors) (found bool) {
	found = true
	find := func(key string, paths []string) {
		for _, path := range paths {
			if key == "rpki" && strings.Contains(path, "://") {
				continue
			}
			if _, err := os.Stat(path); err != nil {
				errs.Add(key, err)
				found = false
			}
		}
	}
	find("rpki", cfg.Exports())
	find("tal", cfg.TAL)
	find("validation.slurm", cfg.Validation.SLURM)
	return found
}
