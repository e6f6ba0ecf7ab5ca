package study

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/queries"
	"github.com/leakscope/leakscope/verify/asrel"
)

const viewSettingsVersion = 1

// viewSettings is the stored form of all the settings that scores depend on.
type viewSettings struct {
	Version int
	Detect  detect.Config
	// Corrections is a graph in its binary form.
	Corrections []byte `json:",omitempty"`
}

// encodeSettings gives one text to a setting that is left out and to its default.
func (s *Study) encodeSettings() (text, hash string, err error) {
	cfg, defaults, weights := s.Detect, detect.DefaultConfig(), detect.DefaultWeights()
	cfg.Medium, cfg.High = cmp.Or(cfg.Medium, defaults.Medium), cmp.Or(cfg.High, defaults.High)
	cfg.Reopen, cfg.Settle, cfg.History = cfg.Observing().Reopen, 0, 0
	cfg.Weights = map[string]int{}
	maps.Copy(cfg.Weights, s.Detect.Weights)
	maps.DeleteFunc(cfg.Weights, func(tag string, weight int) bool { return weight == weights[tag] })
	cfg.Ignore = nilIfEmpty(cfg.Ignore)
	cfg.Watch = detect.Watch{Prefixes: nilIfEmpty(cfg.Watch.Prefixes), ASes: nilIfEmpty(cfg.Watch.ASes), Scrubbers: nilIfEmpty(cfg.Watch.Scrubbers)}
	settings := viewSettings{Version: viewSettingsVersion, Detect: cfg}
	if s.corrections != nil {
		settings.Corrections, err = s.corrections.MarshalBinary()
		if err != nil {
			return "", "", err
		}
	}
	encoded, err := json.Marshal(settings)
	sum := sha256.Sum256(encoded)
	return string(encoded), hex.EncodeToString(sum[:8]), err
}

func nilIfEmpty[T any](list []T) []T {
	if len(list) == 0 {
		return nil
	}
	return list
}

// savedSettings is a row of incident_settings. It is zero if there is none.
type savedSettings struct {
	Number     uint64
	Hash, Text string
}

func (s *Study) savedSettings(ctx context.Context, knownHash string) (savedSettings, error) {
	rows, err := store.Select[savedSettings](ctx, s.store, queries.Get("view/settings"), store.Params{"dataset": s.Dataset, "known": knownHash})
	if len(rows) == 0 {
		return savedSettings{}, err
	}
	return rows[0], err
}

// ScoreView makes the study's weights, lists and corrections those that every later
// [Study.RefreshView] scores with. It is for writers, and reports whether they replace others.
func (s *Study) ScoreView(ctx context.Context) (replaced bool, err error) {
	text, hash, err := s.encodeSettings()
	if err != nil {
		return false, err
	}
	saved, err := s.savedSettings(ctx, hash)
	if err == nil && saved.Hash != hash {
		row, _ := json.Marshal(struct { // It holds only text and a number.
			Dataset  string `json:"dataset"`
			Number   uint64 `json:"number"`
			Hash     string `json:"hash"`
			Settings string `json:"settings"`
		}{s.Dataset, max(saved.Number+1, uint64(time.Now().UnixNano())), hash, text})
		err = s.store.Insert(ctx, "incident_settings", rand.Text(), row)
	}
	if err != nil {
		return false, fmt.Errorf("the view incidents may be out of date for the data set %q: %w", s.Dataset, err)
	}
	return saved.Hash != "" && saved.Hash != hash, nil
}

// ViewIgnoresSettings reports whether the study has settings of its own that the view is not scored with.
func (s *Study) ViewIgnoresSettings(ctx context.Context) bool {
	_, own, _ := s.encodeSettings()
	_, defaults, _ := new(Study).encodeSettings()
	if own == defaults {
		return false
	}
	saved, _ := s.savedSettings(ctx, own) // The refresh reports a store that fails.
	return saved.Hash != "" && saved.Hash != own
}

// viewScorer returns a study that scores as the view does, and the hash of its settings.
func (s *Study) viewScorer(ctx context.Context) (scorer *Study, hash string, err error) {
	_, hash, err = s.encodeSettings()
	if err != nil {
		return nil, "", err
	}
	scorer = s.WithWatchList(s.Detect.Watch)
	scorer.overrides, scorer.maxObservations = nil, 0
	saved, err := s.savedSettings(ctx, hash)
	if err != nil || saved.Text == "" {
		return scorer, hash, err
	}
	var settings viewSettings
	err = json.Unmarshal([]byte(saved.Text), &settings)
	if settings.Version > viewSettingsVersion {
		return nil, "", fmt.Errorf("its settings have format %d, and this leakscope reads up to %d; use a newer one", settings.Version, viewSettingsVersion)
	}
	scorer.Detect, scorer.corrections = settings.Detect, nil
	if err == nil && settings.Corrections != nil {
		scorer.corrections, err = asrel.UnmarshalGraph(settings.Corrections)
	}
	if err != nil {
		return nil, "", fmt.Errorf("its stored settings cannot be read (%w); 'leakscope analyze' or 'leakscope serve' stores them again", err)
	}
	return scorer, saved.Hash, nil
}
