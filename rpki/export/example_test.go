package export_test

import (
	"fmt"
	"log"
	"time"

	"github.com/leakscope/leakscope/rpki/export"
)

func ExampleReadFile() {
	payloads, err := export.ReadFile("../../testdata/sample/rpki/20260301T110000Z.json", export.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(payloads.VRPs), "VRPs, such as", payloads.VRPs[0])
	// Output: 46 VRPs, such as 198.19.0.0/22-22 AS64504
}

// The directory has exports of 11:00 and 13:00, so the first holds at noon.
func ExampleTimeline() {
	timeline, err := export.OpenTimeline([]string{"../../testdata/sample/rpki"}, export.Options{})
	if err != nil {
		log.Fatal(err)
	}
	snapshot, until, err := timeline.At(time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("from", snapshot.Time().Format(time.TimeOnly), "until", until.Format(time.TimeOnly))
	// Output: from 11:00:00 until 13:00:00
}
