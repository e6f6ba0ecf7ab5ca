package analyze

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
)

// fingerprint records how an input was analysed: all that its rows and
// observations depend on. It is stored with the input, as in
//
//	{"validation":"5d1f…","detection":"9a3c…","rpki":["e0b4…","77d2…"],"as_rel":["41c9…"],"as2org":[""],"gaps":true}
//
// A release that adds a setting or a kind of context data gives the same
// fingerprint, or one that compares as equal, until the user makes use of it.
type fingerprint struct {
	// validation and detection are hashes of the settings.
	validation, detection string
	// versions has, for each kind that affects the analysis, the IDs of the
	// versions that held from the input's first route to its last.
	versions map[*contextdata.Kind][]string
	// bridgesGaps is false in the fingerprints of release 1.0.0.
	bridgesGaps bool
}

func (j *job) fingerprint(in *store.Input) (fingerprint, error) {
	f := fingerprint{
		validation:  j.validationHash(),
		detection:   j.detectionHash(),
		versions:    map[*contextdata.Kind][]string{},
		bridgesGaps: true,
	}
	if routeCount(in)+in.Rescored == 0 {
		// With no routes there is nothing that data could have changed.
		return f, nil
	}
	first, last := in.First.Truncate(time.Second), in.Last.Truncate(time.Second)
	for _, kind := range analysisKinds() {
		ids, err := j.data.ids(kind, first, last)
		if err != nil {
			return fingerprint{}, err
		}
		f.versions[kind] = ids
	}
	return f, nil
}

func analysisKinds() []*contextdata.Kind {
	return slices.DeleteFunc(slices.Clone(contextdata.Kinds), func(k *contextdata.Kind) bool { return !k.AffectsAnalysis })
}

// String returns the stored form.
func (f fingerprint) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, `{"validation":%q,"detection":%q`, f.validation, f.detection)
	for _, kind := range analysisKinds() {
		ids, _ := json.Marshal(f.versions[kind]) // Strings always marshal.
		fmt.Fprintf(&text, ",%q:%s", kind.Key, ids)
	}
	return text.String() + `,"gaps":true}`
}

// parseFingerprint reads the stored form. It skips keys that it does not know.
func parseFingerprint(text string) (fingerprint, error) {
	var members map[string]json.RawMessage
	if err := json.Unmarshal([]byte(text), &members); err != nil {
		return fingerprint{}, err
	}
	f := fingerprint{versions: map[*contextdata.Kind][]string{}, bridgesGaps: members["gaps"] != nil}
	err := errors.Join(json.Unmarshal(members["validation"], &f.validation), json.Unmarshal(members["detection"], &f.detection))
	for _, kind := range analysisKinds() {
		if stored, ok := members[kind.Key]; ok {
			var ids []string
			err = errors.Join(err, json.Unmarshal(stored, &ids))
			f.versions[kind] = ids
		}
	}
	return f, err
}

// differences names what is not the same in two fingerprints.
func (f fingerprint) differences(other fingerprint) (names []string) {
	for _, kind := range analysisKinds() {
		if !slices.Equal(f.used(kind), other.used(kind)) {
			names = append(names, kind.Title)
		}
	}
	if f.validation != other.validation {
		names = append(names, "validation settings")
	}
	if f.detection != other.detection {
		names = append(names, "detection settings")
	}
	return names
}

// used returns the versions of a kind, or nil if there was none. A release
// that did not know the kind and a run without its files used the same: none.
func (f fingerprint) used(kind *contextdata.Kind) []string {
	if slices.Equal(f.versions[kind], []string{""}) {
		return nil
	}
	return f.versions[kind]
}

// changedSince names what has changed since an input was stored.
func (j *job) changedSince(f *file, stored *store.Input) ([]string, error) {
	now, err := j.fingerprint(stored)
	if err != nil {
		return nil, err
	}
	then, err := parseFingerprint(stored.Fingerprint)
	if err != nil {
		return nil, fmt.Errorf("%s: the store's record of how it was analysed is damaged: %w; use --replace to analyse it again", f.label, err)
	}
	// Release 1.0.0 made other snapshots of some of the same files. That is no
	// reason to stop a daily job that gives them again.
	rpki := contextdata.RPKI.Kind
	if !then.bridgesGaps && then.used(rpki) != nil && j.data.readOtherwiseBefore(stored.First, stored.Last) {
		then.versions[rpki] = now.versions[rpki]
	}
	// It also took the scrubbers of a watch list's rows for those of the whole list.
	if !then.bridgesGaps && then.detection != (engine.Settings{}).DetectionHash() && hasScrubbersInRows(&j.Settings.Detect.Watch) {
		then.detection = now.detection
	}
	var changed []string
	// The empty archives of quiet intervals are the same file at every collector.
	if f.source != stored.Source && len(f.Head) > 0 {
		changed = append(changed, "source ("+stored.Source+")")
	}
	return append(changed, now.differences(then)...), nil
}

func hasScrubbersInRows(w *detect.Watch) bool {
	return slices.ContainsFunc(w.Prefixes, func(p detect.WatchedPrefix) bool { return len(p.Scrubbers) > 0 }) ||
		slices.ContainsFunc(w.ASes, func(a detect.WatchedAS) bool { return len(a.Scrubbers) > 0 })
}
