package archive

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func (m *mirror) disconnect() {
	m.setIntercept(func(http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) })
}

func TestRouteViewsNamesInPacificTime(t *testing.T) {
	for _, c := range []struct{ collector, from, to, dump, first, last string }{
		{"route-views2", "2003-01-25 06:10", "2003-01-25 06:30", "2003.01/RIBS/rib.20030124.2200", "2003.01/UPDATES/updates.20030124.2200", "2003.01/UPDATES/updates.20030124.2215"},
		// In summer time, and filed under the month before.
		{"route-views2", "2002-08-01 05:10", "2002-08-01 05:30", "2002.07/RIBS/rib.20020731.2200", "2002.07/UPDATES/updates.20020731.2200", "2002.07/UPDATES/updates.20020731.2215"},
		{"route-views.eqix", "2005-12-10 08:10", "2005-12-10 08:30", "2005.12/RIBS/rib.20051210.0000", "2005.12/UPDATES/updates.20051210.0000", "2005.12/UPDATES/updates.20051210.0015"},
		{"route-views.isc", "2005-12-10 08:10", "2005-12-10 08:30", "2005.12/RIBS/rib.20051210.0800", "2005.12/UPDATES/updates.20051210.0800", "2005.12/UPDATES/updates.20051210.0815"},
	} {
		for _, state := range []string{"listed ", "expected "} {
			dir := "rv/" + c.collector + "/bgpdata/"
			m := newMirror(t, dir+c.dump+".bz2", dir+c.first+".bz2", dir+c.last+".bz2")
			if state == "expected " {
				m.forbidListings()
			}
			m.expect(m.plan(c.collector, c.from, c.to), state+dir+c.dump+".bz2", state+dir+c.first+".bz2", state+dir+c.last+".bz2")
		}
	}

	// The clock jumps from 11:00 to 19:00, and that is no gap.
	const dir = "rv/bgpdata/2003.02/"
	m := newMirror(t, dir+"RIBS/rib.20030203.1045.bz2", dir+"UPDATES/updates.20030203.1045.bz2", dir+"UPDATES/updates.20030203.1900.bz2")
	m.expect(m.plan("route-views2", "2003-02-03 18:50", "2003-02-03 19:10"),
		"listed "+dir+"RIBS/rib.20030203.1045.bz2", "listed "+dir+"UPDATES/updates.20030203.1045.bz2", "listed "+dir+"UPDATES/updates.20030203.1900.bz2")
}

func TestRouteViews2IsFoundInEitherPlace(t *testing.T) {
	for _, dir := range []string{"rv/bgpdata/2026.03/", "rv/route-views2/bgpdata/2026.03/"} {
		for _, listings := range []bool{true, false} {
			m := newMirror(t, dir+"RIBS/rib.20260310.1000.bz2", dir+"UPDATES/updates.20260310.1000.bz2")
			m.now = at("2026-03-10 10:20")
			if !listings {
				m.forbidListings()
			}
			f, err := m.client.Follow("route-views2", time.Time{})
			if err != nil {
				t.Fatal(err)
			}
			poll(t, f)
			poll(t, f, "rib.20260310.1000.bz2", "updates.20260310.1000.bz2")
			poll(t, f)
			m.now = at("2026-03-11 00:00")
			m.expect(m.fetch(m.plan("route-views2", "2026-03-10 10:05", "2026-03-10 10:15")),
				"cached "+dir+"RIBS/rib.20260310.1000.bz2", "cached "+dir+"UPDATES/updates.20260310.1000.bz2")
		}
	}
}

func TestANearlyEmptyDumpGivesWayToTheOneBefore(t *testing.T) {
	m := newMirror(t, ris("updates.20260301.0800")...)
	for name, size := range map[string]int{"20260228.0000": 100_000, "20260228.0800": 90_000, "20260228.1600": 161, "20260301.0000": 161, "20260301.0800": 8000} {
		write(t, filepath.Join(m.root, ris("bview." + name)[0]), strings.Repeat("x", size))
	}
	for range 2 {
		plan := m.fetch(m.plan("rrc00", "2026-03-01 08:02", "2026-03-01 08:05"))
		if !plan.Files[0].Time.Equal(at("2026-02-28 08:00")) || !strings.Contains(strings.Join(plan.Notes, "\n"), "bview.20260301.0800.gz is nearly empty") {
			t.Fatalf("the plan starts at %s, with notes %q", plan.Files[0].URL, plan.Notes)
		}
		m.disconnect()
	}
}

func (m *mirror) publishRPKI(day, name string, anchors ...string) (paths []string) {
	for _, anchor := range anchors {
		paths = append(paths, fmt.Sprintf("rpki/%s.tal/%s/%s", anchor, day, name))
	}
	m.publish(paths...)
	return paths
}

func (m *mirror) fetchRPKI(from, to string) *Plan {
	p := m.client.newPlanner()
	p.addRPKI(at(from), at(to))
	return m.fetch(&p.Plan)
}

var fiveAnchors = []string{"afrinic", "apnic", "arin", "lacnic", "ripencc"}

func TestAPNICsFiveTrustAnchors(t *testing.T) {
	m := newMirror(t)
	split := []string{"afrinic", "apnic-afrinic", "apnic-arin", "apnic-iana", "apnic-lacnic", "apnic-ripe", "arin", "lacnic", "ripencc"}
	want := m.publishRPKI("2018/04/03", "roas.csv", split...)
	want = append(want, m.publishRPKI("2018/04/04", "roas.csv", split...)...)
	want = append(want, m.publishRPKI("2018/04/05", "roas.csv", fiveAnchors...)...)
	plan := m.fetchRPKI("2018-04-04 02:00", "2018-04-05 12:00")
	equal(t, m.cached(plan, RPKI), want...)
	equal(t, m.describe(plan.Gaps()))
}

func TestMissingDaysOfRPKIData(t *testing.T) {
	m := newMirror(t)
	m.publishRPKI("2023/07/12", "roas.csv.xz", fiveAnchors...)
	want := m.publishRPKI("2023/07/13", "roas.csv.xz", fiveAnchors...)
	want = append(want, m.publishRPKI("2023/07/18", "roas.csv", fiveAnchors...)...)
	write(t, filepath.Join(m.root, "rpki/arin.tal/2023/07/18/roas.csv.xz"), "")
	for range 2 {
		plan := m.fetchRPKI("2023-07-18 00:00", "2023-07-18 12:00")
		equal(t, m.cached(plan, RPKI), want...)
		equal(t, plan.Notes, "the RPKI archive lacks afrinic, apnic, arin, lacnic, ripencc for 2023-07-17, so the data of 2023-07-13 is used")
		m.disconnect()
	}
}

func TestTheWeekBeforeIsFetchedWhileAPNICWasPartial(t *testing.T) {
	m := newMirror(t)
	want := append(m.publishRPKI("2021/12/06", "roas.csv.xz", fiveAnchors...), m.publishRPKI("2021/12/10", "roas.csv.xz", fiveAnchors...)...)
	plan := m.fetchRPKI("2021-12-10 12:00", "2021-12-10 13:00")
	equal(t, m.cached(plan, RPKI), want...)
	equal(t, m.describe(plan.Gaps()))
}

func TestFollowingReadsALargeListingRarely(t *testing.T) {
	m := newMirror(t, ris("bview.20260310.0800", "updates.20260310.0800")...)
	var listings atomic.Int32
	m.setIntercept(func(w http.ResponseWriter, r *http.Request) bool {
		if isListing(r) {
			listings.Add(1)
			entries, _ := os.ReadDir(filepath.Join(m.root, r.URL.Path))
			fmt.Fprint(w, entries, strings.Repeat(" ", largeListing))
		}
		return isListing(r)
	})
	f, err := m.client.Follow("rrc00", time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	// Each file comes five minutes after its start, except that the one of 08:20 is
	// late, the one of 08:25 never comes, and the last has an irregular name.
	published := map[int]string{10: "0805", 15: "0810", 20: "0815", 33: "0820", 36: "0830", 40: "0835", 45: "0841"}
	var got []string
	for minute := 5; minute < 60; minute++ {
		m.now = at("2026-03-10 08:00").Add(time.Duration(minute) * time.Minute)
		if name := published[minute]; name != "" {
			m.publish(ris("updates.20260310." + name)...)
		}
		batch, err := f.Poll(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range batch.Paths {
			got = append(got, fmt.Sprint(path[len(path)-7:len(path)-3], "@", minute))
		}
	}
	equal(t, got, "0800@6", "0800@6", "0805@11", "0810@16", "0815@21", "0820@34", "0830@37", "0835@41", "0841@52")
	if n := listings.Load(); n > 3 {
		t.Errorf("the listing was read %d times in 55 polls", n)
	}
}
