package contextdata

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/rib"
)

func TestEachDumpIsLoadedOnceForQuestionsInAnyOrder(t *testing.T) {
	dir := t.TempDir()
	for n := 1; n <= 3; n++ {
		lab.Write(t, filepath.Join(dir, month(n).Format("radb.db.060102")), fmt.Sprintf("route: 192.0.2.0/24\norigin: AS%d\n", n))
	}
	files, err := Files{Paths: map[*Kind][]string{IRR.Kind: {dir}}}.Open()
	check(t, err)
	loads, got := 0, ""
	check(t, withRouteObjects(func(at time.Time) (Version, time.Time, error) {
		loads++
		return files[IRR.Kind](at)
	}, func(find findFunc) {
		got = ""
		for i, n := range []int{2, 3, 1, 2, 3, 1} {
			_, found := find(netip.MustParsePrefix("192.0.2.0/24"), rib.ASN(i%3+1+i/3), month(n).AddDate(0, 0, i))
			got += fmt.Sprint(found, " ")
		}
	}))
	if got != "false false false true true false " || loads != 3 {
		t.Errorf("the answers are %s, after %d loads", got, loads)
	}
}
