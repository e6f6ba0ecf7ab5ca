package page

import (
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

func TestAFewStuckRoutesDoNotKeepAnIncidentGoing(t *testing.T) {
	// Each timeline has pairs of a minute and the prefixes held from then on.
	for _, c := range []struct {
		timeline [][2]int
		phrases  []string
	}{
		{[][2]int{{0, 1000}, {5, 80}, {9, 2}}, []string{"was over after 9 min but for 2 prefixes. The remainder has not been seen to end", "!ongoing"}},
		{[][2]int{{0, 1000}, {9, 2}, {600, 0}}, []string{"was over after 9 min but for 2 prefixes. The remainder was gone at 22:00:00 UTC"}},
		{[][2]int{{0, 1000}, {9, 50}, {600, 3}}, []string{"but for at most 50 prefixes"}},
		{[][2]int{{0, 1000}, {9, 2}, {10, 0}}, []string{"ended 10 min later", "!but for"}},
		{[][2]int{{0, 1000}, {9, 200}}, []string{"ongoing", "!but for"}},
		{[][2]int{{0, 1000}, {9, 2}, {60, 900}}, []string{"ongoing", "!but for"}},
	} {
		d := incident(detect.ProviderToProvider, []rib.ASN{1, 2, 3, 9}, "valley")
		for _, step := range c.timeline {
			d.Now = detect.Size{Time: noon.Add(time.Duration(step[0]) * time.Minute), Prefixes: step[1], Peers: 1}
			d.Sizes = append(d.Sizes, d.Now)
		}
		d.Peak, d.Last = d.Sizes[0], d.Now.Time
		if d.Now.Prefixes == 0 {
			d.End = &d.Last
		}
		expect(t, Builder{}.Incident(d), c.phrases...)
	}
}
