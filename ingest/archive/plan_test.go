package archive

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

func TestPlanStartsAtTheDumpBefore(t *testing.T) {
	m := newMirror(t, ris("bview.20260228.1600", "bview.20260228.2345", "bview.20260301.0800", "updates.20260228.2340",
		"updates.20260228.2345", "updates.20260228.2350", "updates.20260301.0005", "updates.20260301.0010")...)
	m.expect(m.plan("RRC00", "2026-03-01 00:02", "2026-03-01 00:10"),
		"listed ris/rrc00/2026.02/bview.20260228.2345.gz",
		"listed ris/rrc00/2026.02/updates.20260228.2345.gz",
		"listed ris/rrc00/2026.02/updates.20260228.2350.gz",
		"listed ris/rrc00/2026.03/updates.20260301.0005.gz",
		"no updates from 2026-02-28 23:55 to 2026-03-01 00:05 at ris/rrc00/2026.02/")
	equal(t, m.takeGets())
}

func TestPlanOfARealDayWithIrregularMinutes(t *testing.T) {
	const dir = "rv/bgpdata/2008.02/"
	m := newMirror(t, dir+"RIBS/rib.20080224.0208.bz2", dir+"RIBS/rib.20080224.1823.bz2")
	entries, err := os.ReadDir(testenv.Data(t, "mrt/rv2-20080224"))
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		m.publish(dir + "UPDATES/" + entry.Name())
	}
	m.expect(m.plan("route-views2", "2008-02-24 18:45", "2008-02-24 18:50"),
		"listed "+dir+"RIBS/rib.20080224.1823.bz2",
		"listed "+dir+"UPDATES/updates.20080224.1807.bz2",
		"listed "+dir+"UPDATES/updates.20080224.1824.bz2",
		"listed "+dir+"UPDATES/updates.20080224.1839.bz2")
	if plan := m.plan("route-views2", "2008-02-24 03:00", "2008-02-25 00:00"); len(plan.Files) != 1+len(entries)-8 || len(plan.Gaps()) > 0 {
		t.Errorf("%d files, gaps %v", len(plan.Files), plan.Gaps())
	}
}

func TestPlanWithoutListings(t *testing.T) {
	const dir = "rv/route-views.linx/bgpdata/2026.03/"
	m := newMirror(t, dir+"RIBS/rib.20260301.0200.bz2", dir+"UPDATES/updates.20260301.0200.bz2", dir+"UPDATES/updates.20260301.0245.bz2")
	m.forbidListings()
	m.expect(m.fetch(m.plan("route-views.linx", "2026-03-01 02:50", "2026-03-01 03:00")),
		"cached "+dir+"RIBS/rib.20260301.0200.bz2",
		"cached "+dir+"UPDATES/updates.20260301.0200.bz2",
		"missing "+dir+"UPDATES/updates.20260301.0215.bz2",
		"missing "+dir+"UPDATES/updates.20260301.0230.bz2",
		"cached "+dir+"UPDATES/updates.20260301.0245.bz2",
		"no updates from 2026-03-01 02:15 to 2026-03-01 02:45 at "+dir+"UPDATES/")
	if first := m.plan("route-views.linx", "2026-03-01 06:10", "2026-03-01 06:15").Files[0]; !first.Time.Equal(at("2026-03-01 02:00")) {
		t.Errorf("with two dumps missing, the plan starts at %s", first.URL)
	}
}

func TestPlanWithoutADumpOrTheNewestFiles(t *testing.T) {
	m := newMirror(t, ris("updates.20260310.1135", "updates.20260310.1140", "updates.20260310.1145")...)
	m.expect(m.plan("rrc00", "2026-03-10 11:42", "2027-01-01 00:00"),
		"listed ris/rrc00/2026.03/updates.20260310.1140.gz",
		"listed ris/rrc00/2026.03/updates.20260310.1145.gz",
		"no RIB dump from 2026-03-07 11:42 to 2026-03-10 11:42 at ris/rrc00/2026.03/")
}

func TestCachedPeriodNeedsNoServer(t *testing.T) {
	m := newMirror(t, ris("bview.20260301.0001", "updates.20260301.0001")...)
	m.fetch(m.plan("rrc00", "2026-03-01 00:02", "2026-03-01 00:05"))
	m.setIntercept(func(http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) })
	plan := m.fetch(m.plan("rrc00", "2026-03-01 00:02", "2026-03-01 00:05"))
	m.expect(plan, "cached ris/rrc00/2026.03/bview.20260301.0001.gz", "cached ris/rrc00/2026.03/updates.20260301.0001.gz")
	if len(plan.Notes) != 1 {
		t.Errorf("notes %q", plan.Notes)
	}
}

func TestCachedPeriodWithGapsNeedsNoServer(t *testing.T) {
	m := newMirror(t, append(ris("updates.20260301.0800"), "rpki/arin.tal/2026/03/01/roas.csv")...)
	fetch := func() *Plan { return m.fetch(m.plan("rrc00", "2026-03-01 08:00", "2026-03-01 08:05", RPKI)) }
	m.forbidListings()
	online := m.describe(fetch().Gaps())
	if len(online) != 5 {
		t.Fatalf("gaps %q, want the dump and four trust anchors", online)
	}
	m.setIntercept(func(http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) })
	equal(t, m.describe(fetch().Gaps()), online...)

	// A server that answers is asked again for what it lacked.
	m.forbidListings()
	m.publish("rpki/apnic.tal/2026/03/01/roas.csv")
	equal(t, m.cached(fetch(), RPKI), "rpki/apnic.tal/2026/03/01/roas.csv", "rpki/arin.tal/2026/03/01/roas.csv")
}

func (m *mirror) cached(plan *Plan, kind Kind) (paths []string) {
	for _, path := range plan.Paths(kind) {
		content, _ := os.ReadFile(path)
		if !strings.HasSuffix(filepath.ToSlash(path), string(content)) {
			m.t.Errorf("%s holds %q", path, content)
		}
		paths = append(paths, string(content))
	}
	return paths
}

func TestRPKIOfEachDay(t *testing.T) {
	m := newMirror(t, "rpki/arin.tal/2023/10/10/roas.csv", "rpki/ripencc.tal/2023/10/10/roas.csv.xz",
		"rpki/ripencc.tal/2023/10/11/output.json.xz",
		"rpki/arin.tal/2023/10/12/roas.csv.xz", "rpki/ripencc.tal/2023/10/12/roas.csv.xz", "rpki/ripencc.tal/2023/10/12/output.json.xz")
	p := m.client.newPlanner()
	p.addRPKI(at("2023-10-10 22:00"), at("2023-10-13 00:00"))
	plan := m.fetch(&p.Plan)
	if len(plan.Files) != 15 {
		t.Errorf("%d files for three days of five trust anchors", len(plan.Files))
	}
	// The second day lacks ARIN, so the first stays in force.
	equal(t, m.cached(plan, RPKI), "rpki/arin.tal/2023/10/10/roas.csv", "rpki/ripencc.tal/2023/10/10/roas.csv.xz",
		"rpki/arin.tal/2023/10/12/roas.csv.xz", "rpki/ripencc.tal/2023/10/12/output.json.xz")
	equal(t, m.describe(plan.Gaps()),
		"no RPKI data of afrinic from 2023-10-10 00:00 to 2023-10-13 00:00 at rpki/afrinic.tal/2023/10/",
		"no RPKI data of apnic from 2023-10-10 00:00 to 2023-10-13 00:00 at rpki/apnic.tal/2023/10/",
		"no RPKI data of arin from 2023-10-11 00:00 to 2023-10-12 00:00 at rpki/arin.tal/2023/10/11/output.json.xz",
		"no RPKI data of lacnic from 2023-10-10 00:00 to 2023-10-13 00:00 at rpki/lacnic.tal/2023/10/")

	plan = m.plan("rrc00", "2008-02-24 00:00", "2008-02-24 00:05", RPKI)
	if len(plan.Notes) != 1 || plan.Files[len(plan.Files)-1].Kind == RPKI {
		t.Errorf("before the archive began: notes %q", plan.Notes)
	}
}

func TestCAIDADataOfThePeriod(t *testing.T) {
	const rel, org = "caida/as-relationships/", "caida/as-organizations/"
	for _, listings := range []bool{true, false} {
		m := newMirror(t, rel+"serial-1/20251201.as-rel.txt.bz2", rel+"serial-1/20260101.as-rel.txt.bz2",
			rel+"serial-1/20260201.ppdc-ases.txt.bz2", rel+"serial-2/20260101.as-rel2.txt.bz2", rel+"serial-2/20260301.as-rel2.txt.bz2",
			org+"20250701.as-org2info.txt.gz", org+"20251001.as-org2info.jsonl.gz", org+"20260401.as-org2info.txt.gz")
		if !listings {
			m.forbidListings()
		}
		plan := m.fetch(m.plan("rrc00", "2026-02-28 23:55", "2026-03-01 00:05", Relationships, Organisations))
		equal(t, m.cached(plan, Relationships), rel+"serial-1/20260101.as-rel.txt.bz2", rel+"serial-2/20260301.as-rel2.txt.bz2")
		equal(t, m.cached(plan, Organisations), org+"20251001.as-org2info.jsonl.gz")
	}
}

func TestBadRequests(t *testing.T) {
	m := newMirror(t)
	for want, req := range map[string]Request{
		"not a collector":   {Collector: "rrc00/../..", From: at("2026-03-01 00:00"), To: at("2026-03-02 00:00")},
		"end after":         {Collector: "rrc00", From: at("2026-03-02 00:00"), To: at("2026-03-01 00:00")},
		"in the future":     {Collector: "rrc00", From: at("2027-03-01 00:00"), To: at("2027-03-02 00:00")},
		"limit of 400 days": {Collector: "rrc00", From: at("0026-03-01 00:00"), To: at("2026-03-02 00:00")},
	} {
		if _, err := m.client.Plan(t.Context(), req); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestConfigErrorsNameTheKeyAndNoSecret(t *testing.T) {
	cfg := DefaultConfig()
	if err := cfg.Validate(); err != nil {
		t.Fatal(err)
	}
	cfg.RIS, cfg.RouteViews, cfg.RPKI, cfg.Parallel = "ftp://127.0.0.1", "http://me:secret@127.0.0.1", "", 0
	equal(t, strings.Split(cfg.Validate().Error(), "\n"), "ris_url is not an http or https URL",
		"routeviews_url must have no user, password, query or fragment", "parallel is 0; give 1 to 32")
}

func FuzzListing(f *testing.F) {
	f.Add([]byte(`<a href="updates.20080224.0007.bz2">updates.20080224.000..&gt;</a> <a href="../../rib.20080224.0000.bz2">`))
	f.Fuzz(func(t *testing.T, page []byte) {
		for _, name := range namesIn(page) {
			if filepath.Base(name) != name || name[0] == '.' {
				t.Errorf("%q is not a plain name", name)
			}
		}
	})
}
