package page

import (
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/report/study"
)

func TestABriefDigestCountsFurtherOutagesBesideTheFirst(t *testing.T) {
	d := digestOf(study.Began)
	d.Mine = new(study.MyNetwork)
	d.Outages = []study.Trouble{
		{Window: study.Window{From: noon}, Kind: study.SourceDown, Name: "r1"},
		{Window: study.Window{From: noon}, Kind: study.RPKIFault, Name: "cache"},
	}
	brief := Builder{}.DigestInBrief(d, 2000)
	if _, outages, _ := strings.Cut(brief, "Not seen: "); !strings.Contains(outages, "The report has 1 more") {
		t.Errorf("got\n%s", brief)
	}
}
