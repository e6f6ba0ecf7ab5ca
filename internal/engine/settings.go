package engine

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"sync"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// Settings say how routes are judged and searched for incidents.
type Settings struct {
	Verify verify.Config
	Detect detect.Config
	// NoDetect leaves out the search for incidents.
	NoDetect bool
}

// observing returns the settings that shape observations, or nil if none are made.
func (s Settings) observing() *detect.Config {
	if s.NoDetect {
		return nil
	}
	return new(s.Detect.Observing())
}

// ValidationHash identifies the settings that verdicts depend on. It is stored.
func (s Settings) ValidationHash() string { return hashSettings(s.Verify, verify.Config{}) }

// DetectionHash identifies the settings that observations depend on. It is stored.
func (s Settings) DetectionHash() string { return hashSettings(s.observing(), Settings{}.observing()) }

// JSON returns the settings as the view runs shows them.
func (s Settings) JSON() (string, error) {
	text, err := json.Marshal(struct {
		Validation verify.Config  `json:"validation"`
		Detection  *detect.Config `json:"detection"`
	}{s.Verify, s.observing()})
	return string(text), err
}

// SetSettings replaces the settings, and keeps the tables and the detector's
// history. Call [Engine.Drain] first, and [Engine.SetData] afterwards: that is
// when held routes are judged by the new settings and watch list. After an error the old
// settings stay.
func (e *Engine) SetSettings(s Settings) error {
	if !reflect.DeepEqual(s.observing(), e.settings.observing()) {
		if err := e.replaceDetector(s.Detect); err != nil {
			return fmt.Errorf("applying new detection settings: %w", err)
		}
	}
	e.settings = s
	return nil
}

// replaceDetector goes by way of a checkpoint in memory, since a detector's
// settings are fixed when it is made.
func (e *Engine) replaceDetector(cfg detect.Config) error {
	var saved bytes.Buffer
	if err := e.saveState(&saved); err != nil {
		return err
	}
	return e.loadState(&saved, cfg)
}

// saveState writes the tables, and then the detector, which refers to them.
// The detector is encoded while the tables are being written.
func (e *Engine) saveState(w io.Writer) error {
	encoded, pipe := io.Pipe()
	var encoding sync.WaitGroup
	encoding.Go(func() { pipe.CloseWithError(e.detector.Save(pipe)) })
	defer encoding.Wait()
	defer encoded.Close()
	if err := e.tables.Save(w); err != nil {
		return err
	}
	_, err := io.Copy(w, encoded)
	return err
}

func (e *Engine) loadState(saved io.Reader, cfg detect.Config) error {
	r := bufio.NewReader(saved)
	tables, err := rib.LoadTables(r)
	if err != nil {
		return err
	}
	detector := detect.New(cfg, e.source, tables)
	if err := detector.Load(r); err != nil {
		return err
	}
	e.tables, e.detector = tables, detector
	e.verdicts.forget()
	return nil
}
