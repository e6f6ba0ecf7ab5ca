package analyze

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/engine"
)

// fingerprint names all that an input's rows and observations depend on. It is
// stored with the input as JSON, and so is the record of how it was judged.
type fingerprint struct {
	Validation string   `json:"validation"`
	Detection  string   `json:"detection"`
	RPKI       []string `json:"rpki"`
	Graph      []string `json:"as_rel"`
	Orgs       []string `json:"as2org"`
}

// observing returns the settings that shape observations, or nil without any.
func (o *Options) observing() *detect.Config {
	if o.NoDetect {
		return nil
	}
	return new(o.Detect.Observing())
}

func (j *job) fingerprint(in *store.Input) (fingerprint, error) {
	f := fingerprint{Validation: engine.Digest(j.Verify), Detection: engine.Digest(j.observing())}
	if in.Dumped+in.Announced+in.Withdrawn+in.Rescored == 0 {
		// With no routes there is nothing that data could have changed.
		return f, nil
	}
	first, last := in.First.Truncate(time.Second), in.Last.Truncate(time.Second)
	var errs [3]error
	f.RPKI, errs[0] = j.library.rpki.ids(first, last)
	f.Graph, errs[1] = j.library.graph.ids(first, last)
	f.Orgs, errs[2] = j.library.orgs.ids(first, last)
	return f, errors.Join(errs[:]...)
}

func (f fingerprint) String() string {
	text, _ := json.Marshal(f)
	return string(text)
}

// differences names what has changed since an input was stored, or returns "".
func (j *job) differences(f *file, stored *store.Input) (string, error) {
	var then fingerprint
	now, err := j.fingerprint(stored)
	if err == nil {
		err = json.Unmarshal([]byte(stored.Fingerprint), &then)
	}
	var changed []string
	for _, part := range []struct {
		name string
		same bool
	}{
		{"source (" + stored.Source + ")", f.source == stored.Source},
		{"RPKI data", slices.Equal(now.RPKI, then.RPKI)},
		{"AS relationships", slices.Equal(now.Graph, then.Graph)},
		{"AS organisations", slices.Equal(now.Orgs, then.Orgs)},
		{"validation settings", now.Validation == then.Validation},
		{"detection settings", now.Detection == then.Detection},
	} {
		if !part.same {
			changed = append(changed, part.name)
		}
	}
	return strings.Join(changed, " and "), err
}
