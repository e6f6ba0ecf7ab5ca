package detect_test

import (
	"bytes"
	"encoding/binary"
	"flag"
	"io"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

var update = flag.Bool("update", false, "rewrite testdata/upgraded-checkpoint")

func fixture(name string) []byte { return must(os.ReadFile("testdata/" + name)) }

const lengthSize = 8

// withoutHeader cuts an engine's checkpoint down to the tables and then the detector.
func withoutHeader(checkpoint []byte) []byte {
	header, rest, _ := bytes.Cut(checkpoint, []byte("\n"))
	if bytes.HasPrefix(header, []byte(`{"version":1,`)) {
		return rest
	}
	detectorSize := lengthSize + binary.BigEndian.Uint64(rest)
	return slices.Concat(rest[detectorSize:], rest[:detectorSize])
}

// splitState returns the tables of a state, and the detector's part that follows them.
func splitState(state []byte) (*rib.Tables, []byte) {
	r := bytes.NewReader(state)
	tables := must(rib.LoadTables(r))
	return tables, must(io.ReadAll(r))
}

func loadDetector(t failer, state []byte) *detect.Detector {
	t.Helper()
	tables, saved := splitState(state)
	d := detect.New(detect.Config{}, "rrc", tables)
	equal(t, "error in loading", d.Load(bytes.NewReader(saved)), nil)
	return d
}

func save(t failer, d *detect.Detector) []byte {
	t.Helper()
	var saved bytes.Buffer
	equal(t, "error in saving", d.Save(&saved), nil)
	return saved.Bytes()
}

func stateOfVersion1() []byte { return withoutHeader(fixture("1.0.0/checkpoint")) }

// The golden file pins both the reader of version 1 and the field numbers of
// the current version. It may gain bytes when a field is added, and lose none.
func TestCheckpointOfVersion1IsSavedInTheCurrentVersion(t *testing.T) {
	got := save(t, loadDetector(t, stateOfVersion1()))
	if *update {
		equal(t, "error", os.WriteFile("testdata/upgraded-checkpoint", got, 0o644), nil)
	}
	if !bytes.Equal(got, fixture("upgraded-checkpoint")) {
		t.Error("it differs from testdata/upgraded-checkpoint")
	}
}

// withoutScores returns the lines of a summary in order, cut before their scores.
func withoutScores(summary string) string {
	var lines []string
	for line := range strings.Lines(strings.TrimSpace(summary)) {
		facts, _, _ := strings.Cut(strings.TrimSpace(line), ", score")
		lines = append(lines, facts)
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func TestCheckpointOfVersion1CarriesOnAsItsReleaseDid(t *testing.T) {
	r := busyRig(t)
	r.load(fixture("1.0.0/checkpoint"))
	got := summarize(r.finish().incidents()...)
	equal(t, "the incidents", withoutScores(got), withoutScores(string(fixture("1.0.0/incidents.txt"))))
}

// A field that is zero throughout is one that the fixture does not cover, or
// that a reader leaves out.
func TestCheckpointFillsEveryField(t *testing.T) {
	notStored := []string{
		"Detector.cfg", "Detector.tables", "Detector.checker", "Origins.tables", "Origins.index", "Origins.changed", "Pairs.changed", "Reach.changed", "tracker.tables",
		"openObservation.witnessByPeer", "openObservation.witnessIndex", "affectedPrefix.next", "Example.Source", "Witness.Source",
		// The tests of observations and of a future build cover these.
		"Observation.victims", "Observation.neighbors", "Observation.counts",
		"classCounts.unknown", "Stored.unknown",
		// Release 1.0.0 lacks these. The tests of lost sight and of changed watch lists cover them.
		"Observation.UnseenSince", "Observation.UnseenBecause", "affectedPrefix.lost", "affectedPrefix.dumpedWithout",
		"membershipSlot.hidden", "openObservation.lostBecause", "openObservation.unseenPrefixes", "openObservation.unseenSeconds",
		"tracker.lostPeers", "tracker.silentSince", "Detector.checkedBy",
		// TestAPrefixCountsForEveryPairThatItIsLeakedBetween covers these.
		"affectedPrefix.laterNeighbors", "neighborPair.laterPrefixes",
		// And the tests of victims cover these.
		"Observation.carried", "Observation.victimsCut", "Observation.completed", "openObservation.furtherVictims", "openObservation.isCarried",
	}
	sinceVersion1 := []string{
		"Observation.carriedBefore", "Observation.carriedKnown", "Observation.guessed", "Observation.otherSuspects", "Observation.pattern",
		"Observation.pairs", "affectedPrefix.neighbors",
		"Observation.peakNetworks", "Observation.adoptedAt", "Observation.routesSeen", "Observation.routesViaTransitFree", "Observation.sizes", "Observation.peak", "Observation.held",
		"Prefix.Changed", "Prefix.ChangedBy", "peer.emptyAt", "Prefix.Sampled", "Prefix.Flooded", "affectedPrefix.reviewedAt", "peer.added", "History.Reach", "tracker.surges", "tracker.floods",
	}
	// TestObservationKeepsEveryField and TestRestartChangesNoSurgeOrFlood cover these.
	notStored = append(notStored, "Observation.cleared", "Observation.lostWitnesses", "Observation.returns", "Observation.sizeDoublings",
		"affectedPrefix.lookedAt", "coverage.largeTransfer", "coverage.lastSampled", "coverage.missed", "coverage.sampled",
		"coverage.sampledAt", "affectedPrefix.meant", "affectedPrefix.victimLeftLater", "openObservation.peersBeforeReturn", "openObservation.returning")
	skip := map[string][]string{
		"version 1": slices.Concat(notStored, sinceVersion1),
		"current":   append(notStored, "affectedPrefix.reviewed", "surge.early", "peer.emptyAt", "Recent.Previous"),
	}
	current := busyRig(t)
	current.surgeAndFlood()
	for name, states := range map[string][][]byte{
		"version 1": {stateOfVersion1()},
		"current":   {withoutHeader(busyRig(t).checkpoint()), withoutHeader(current.checkpoint())},
	} {
		w := fieldWalker{skip: skip[name], filled: map[string]bool{}, visited: map[uintptr]bool{}}
		var detectors []*detect.Detector
		for _, state := range states {
			detectors = append(detectors, loadDetector(t, state))
		}
		w.walk(reflect.ValueOf(detectors))
		for _, field := range slices.Sorted(maps.Keys(w.filled)) {
			if !w.filled[field] {
				t.Errorf("%s: %s is never set", name, field)
			}
		}
	}
}

// fieldWalker notes, for each field of this module's structs, whether some value has it set.
type fieldWalker struct {
	skip    []string
	filled  map[string]bool
	visited map[uintptr]bool
}

func (w *fieldWalker) walk(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() && !w.visited[v.Pointer()] {
			w.visited[v.Pointer()] = true
			w.walk(v.Elem())
		}
	case reflect.Slice, reflect.Array, reflect.Map:
		for _, item := range v.Seq2() {
			w.walk(item)
		}
	case reflect.Struct:
		if !strings.Contains(v.Type().PkgPath(), "leakscope") {
			return
		}
		for field, value := range v.Fields() {
			name := v.Type().Name() + "." + field.Name
			if !slices.Contains(w.skip, name) {
				empty := value.IsZero() || value.Kind() == reflect.Map && value.Len() == 0
				w.filled[name] = w.filled[name] || !empty
				w.walk(value)
			}
		}
	}
}

func TestLoadRefusesCutDamagedAndNewerCheckpoints(t *testing.T) {
	const versionAt = 8 + len("LSDT")
	for _, state := range [][]byte{stateOfVersion1(), withoutHeader(busyRig(t).checkpoint())} {
		d := loadDetector(t, state)
		before := save(t, d)
		_, saved := splitState(state)
		for i := range saved {
			damaged := bytes.Clone(saved)
			damaged[i] ^= 1
			if d.Load(bytes.NewReader(saved[:i])) == nil || d.Load(bytes.NewReader(damaged)) == nil {
				t.Fatalf("took a checkpoint that is cut or damaged at byte %d", i)
			}
		}
		saved[versionAt] = 3
		wantError(t, d.Load(bytes.NewReader(saved)), "version 3 and this program reads up to version 2; upgrade leakscope")
		equal(t, "unchanged after errors", bytes.Equal(save(t, d), before), true)
	}
}

func TestLoadRefusesTheCheckpointOfOtherTables(t *testing.T) {
	_, saved := splitState(stateOfVersion1())
	wantError(t, detect.New(detect.Config{}, "rrc", rib.NewTables()).Load(bytes.NewReader(saved)), "belongs to other tables")
}

func TestObservationRefusesNewerVersionsAndDamage(t *testing.T) {
	current := must(busyRig(t).observations()[0].MarshalBinary())
	for _, data := range [][]byte{fixture("1.0.0/observation"), current} {
		var o detect.Observation
		for n := range data {
			if o.UnmarshalBinary(data[:n]) == nil {
				t.Fatalf("took the first %d bytes", n)
			}
		}
		data[len("LSOB")] = 3
		wantError(t, o.UnmarshalBinary(data), "version 3 and this program reads up to version 2; upgrade leakscope")
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error is %v, want %s", err, want)
	}
}
