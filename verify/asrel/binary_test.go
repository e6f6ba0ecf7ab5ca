package asrel_test

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/verify/asrel"
)

// These were written by release 1.0.0, and must never be changed.
const (
	graphV1 = "4153524c01808290d90c01f4f70301fef70303f0f7030401000001f0f70301f5f7030000"
	orgsV1  = "41534f4701808290d90c01024558074578616d706c65024e4c01f0f703014100"
	namesV1 = "41534e4d01808290d90c01f0f7030141"
)

func TestVersion1IsRead(t *testing.T) {
	g := must(asrel.UnmarshalGraph(must(hex.DecodeString(graphV1))))
	o := must(asrel.UnmarshalOrgs(must(hex.DecodeString(orgsV1))))
	n := must(asrel.UnmarshalNames(must(hex.DecodeString(namesV1))))
	member, _ := o.Lookup(64496)
	got := fmt.Sprint(g.Customers(64500), g.Peers(64500), g.TransitFree(), g.IsRouteServer(64510), member, " ", n.Name(64496))
	if want := "[64496] [64501] [64500] true {64496 A {EX Example NL}} A"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	// Stores refer to data by its ID, so that must not change either.
	if ids := g.ID() + " " + o.ID() + " " + n.ID(); ids != "9be87f1af3ac 5c351c355c4e 046ab290ff1c" {
		t.Errorf("the IDs are %s", ids)
	}
	for _, date := range []time.Time{g.Time(), o.Time(), n.Time()} {
		if date.Format(time.DateOnly) != "2024-01-01" {
			t.Errorf("the date is %s", date)
		}
	}
}

func TestUnknownVersionsAreRefused(t *testing.T) {
	refusesUnknownVersions(t, graphV1, asrel.UnmarshalGraph)
	refusesUnknownVersions(t, orgsV1, asrel.UnmarshalOrgs)
	refusesUnknownVersions(t, namesV1, asrel.UnmarshalNames)
}

func refusesUnknownVersions[T any](t *testing.T, stored string, unmarshal func([]byte) (T, error)) {
	data := must(hex.DecodeString(stored))
	for version, want := range map[byte]string{0: "damaged", 2: "version 2 and this leakscope reads up to 1; upgrade"} {
		data[4] = version
		if _, err := unmarshal(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s of version %d: got %v, want %q", data[:4], version, err, want)
		}
	}
}
