package study

import (
	"bytes"
	"context"
	"encoding/json"
	"net/netip"
	"slices"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// ranking has the fields that decide whether an incident leads or explains another.
type ranking struct {
	LeadID      string `json:"lead_id"`
	Score       int    `json:"score"`
	Peers       int    `json:"peers"`
	PrefixCount int    `json:"prefix_count"`
	Ignored     bool   `json:"ignored"`
}

// viewRow is an incident as the table incident_log holds it.
type viewRow struct {
	ID string `json:"id"`
	ranking
	Kind          detect.Kind     `json:"kind"`
	Class         detect.Class    `json:"class"`
	Severity      detect.Severity `json:"severity"`
	ScorePartial  bool            `json:"score_partial,omitzero"`
	SuspectAS     rib.ASN         `json:"suspect_as"`
	OtherSuspects []rib.ASN       `json:"other_suspects,omitempty"`
	VictimAS      []rib.ASN       `json:"victim_as,omitempty"`
	VictimCount   int             `json:"victim_count"`
	FromAS        *rib.ASN        `json:"from_as"`
	ToAS          *rib.ASN        `json:"to_as"`
	Start         time.Time       `json:"start"`
	End           *time.Time      `json:"end"`
	EndedBecause  *string         `json:"ended_because"`
	UnseenSince   *time.Time      `json:"unseen_since"`
	UnseenBecause string          `json:"unseen_because,omitzero"`
	Last          time.Time       `json:"last,omitzero"`
	Prefixes      []netip.Prefix  `json:"prefixes,omitempty"`
	ListsPartial  bool            `json:"lists_partial,omitzero"`
	PeakTime      time.Time       `json:"peak_time,omitzero"`
	PeakPrefixes  int             `json:"peak_prefixes"`
	PeakPeers     int             `json:"peak_peers"`
	NowTime       time.Time       `json:"now_time,omitzero"`
	NowPrefixes   int             `json:"now_prefixes"`
	NowPeers      int             `json:"now_peers"`
	Evidence      []string        `json:"evidence,omitempty"`
	Sources       []string        `json:"sources"`
	Baseline      bool            `json:"baseline,omitzero"`
	Watched       bool            `json:"watched,omitzero"`
	IgnoreReason  string          `json:"ignore_reason,omitzero"`
	State         detect.State    `json:"state"`
	Aliases       []string        `json:"aliases,omitempty"`
	observed

	Digest uint64 `json:"digest"`
	// triaged says that an operator has acted on it.
	triaged bool
}

// observed says which observations an incident is made of, so that it can be derived again without the rest.
type observed struct {
	Keys  []string  `json:"observation_keys"`
	Until time.Time `json:"observed_until"`
}

// beginning is what an incident has in common with its first observation.
type beginning struct {
	kind    detect.Kind
	suspect rib.ASN
	start   int64
}

// partsOf returns the observations of the incident that has each beginning. If two
// incidents have the same, each is given the observations of both.
func partsOf(observations []detect.Observation, cfg detect.Config) map[beginning][][]*detect.Observation {
	parts := map[beginning][][]*detect.Observation{}
	for _, group := range detect.Group(observations, cfg) {
		for i, o := range group {
			if i == 0 || !o.Start.Equal(group[i-1].Start) {
				b := beginning{o.Kind, o.Suspect, o.Start.Unix()}
				parts[b] = append(parts[b], group)
			}
		}
	}
	return parts
}

func newViewRow(in *detect.Incident, parts map[beginning][][]*detect.Observation) viewRow {
	row := viewRow{
		ID: in.ID, ranking: ranking{in.LeadID, in.Score, in.Peers, in.PrefixCount, in.Ignored},
		Kind: in.Kind, Class: in.Class, Severity: in.Severity, ScorePartial: in.ScorePartial,
		SuspectAS: in.SuspectAS, OtherSuspects: in.OtherSuspects, VictimAS: in.AllVictims(), VictimCount: in.VictimCount,
		FromAS: in.FromAS, ToAS: in.ToAS, Start: in.Start, End: in.End, EndedBecause: in.EndedBecause,
		UnseenSince: in.UnseenSince, UnseenBecause: in.UnseenBecause, Last: in.Last,
		Prefixes: slices.Collect(in.AllPrefixes()), ListsPartial: in.ListsPartial,
		PeakTime: in.Peak.Time, PeakPrefixes: in.Peak.Prefixes, PeakPeers: in.Peak.Peers,
		NowTime: in.Now.Time, NowPrefixes: in.Now.Prefixes, NowPeers: in.Now.Peers,
		Sources: in.Sources, Baseline: in.Baseline, Watched: in.Watched, IgnoreReason: in.IgnoreReason, State: in.State, Aliases: in.Aliases,
		triaged: in.Triage != nil,
	}
	for _, e := range in.Evidence {
		row.Evidence = append(row.Evidence, e.Tag)
	}
	for _, o := range slices.Concat(parts[beginning{in.Kind, in.SuspectAS, in.Start.Unix()}]...) {
		row.Keys = append(row.Keys, o.Key)
		row.Until = later(row.Until, later(o.Last, orEndOfTime(o.End)))
	}
	slices.Sort(row.Keys)
	hash := xxh3.New()
	_ = json.NewEncoder(hash).Encode(&row) // Writing the row has the same error.
	row.Digest = hash.Sum64()
	return row
}

// write stores a refresh with one insert.
func (r *refresh) write(ctx context.Context, token string, base, generation uint64, rows []viewRow, gone map[string]viewRow) error {
	type stamp struct {
		Dataset    string `json:"dataset"`
		Base       uint64 `json:"base"`
		Generation uint64 `json:"generation"`
		Refreshed  int64  `json:"refreshed"`
		Settings   string `json:"settings"`
	}
	type incident struct {
		stamp
		*viewRow
	}
	type note struct {
		stamp
		ID          string `json:"id"`
		Gone        bool   `json:"gone"`
		DerivedFrom string `json:"derived_from"`
	}
	own := stamp{r.Dataset, base, generation, r.began.Unix(), r.settings}
	derivedFrom, err := json.Marshal(&r.basis)
	if err != nil {
		return err
	}
	var lines bytes.Buffer
	out := json.NewEncoder(&lines)
	for i := range rows {
		if err := out.Encode(incident{own, &rows[i]}); err != nil {
			return err
		}
	}
	for id := range gone {
		_ = out.Encode(note{stamp: own, ID: id, Gone: true}) // A note holds only text and numbers.
	}
	_ = out.Encode(note{stamp: own, DerivedFrom: string(derivedFrom)})
	return r.store.Insert(ctx, "incident_log", token, lines.Bytes())
}
