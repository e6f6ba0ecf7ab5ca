package asrel_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/verify/asrel"
)

func TestTimelineSaysWhichFilesItLeavesOut(t *testing.T) {
	t.Chdir(t.TempDir())
	must(0, os.Mkdir("d", 0o700))
	for _, name := range []string{"20240101.as-rel.txt", "20240101.as-rel2.txt", "20240101.as-rel.txt~", "20240101.as-org2info.txt", "links.txt"} {
		must(0, os.WriteFile(filepath.Join("d", name), []byte("1|2|0"), 0o600))
	}
	got := strings.Join(must(asrel.OpenGraphTimeline([]string{"d", "./d/20240101.as-rel2.txt"})).Unused(), "\n")
	const want = `d: skipped files without "as-rel" in their names (1 in all, such as d/links.txt)
d/20240101.as-rel.txt is not used, since d/20240101.as-rel2.txt has the same date; to use both, join them into one file`
	if got != want {
		t.Errorf("got %s", got)
	}
}
