package ingest

import (
	"fmt"
	"testing"
)

func TestEveryFormatHasOneWholeRow(t *testing.T) {
	for i, spec := range formats {
		if spec.format == Unknown || spec.format.spec() != &formats[i] {
			t.Errorf("%s has no Format constant of its own", spec.name)
		}
		if spec.name == "" || spec.description == "" || spec.sniff == nil || spec.newReader == nil {
			t.Errorf("row %d lacks a field that is not optional", i)
		}
	}
	if got := fmt.Sprint(Unknown, MRT, Text, BMP, Format(99)); got != "unknown mrt text bmp 99" {
		t.Errorf("the names are %s", got)
	}
}
