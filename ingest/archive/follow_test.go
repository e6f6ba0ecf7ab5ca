package archive

import (
	"bytes"
	"compress/gzip"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// poll expects the names of a batch's files, and then the ends of its gaps.
func poll(t *testing.T, f Follower, want ...string) Batch {
	t.Helper()
	batch, err := f.Poll(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, path := range batch.Paths {
		if !exists(path) {
			t.Errorf("%s does not exist", path)
		}
		got = append(got, filepath.Base(path))
	}
	for _, g := range batch.Gaps {
		got = append(got, g.From.Format("gap 1504-")+g.To.Format("1504"))
	}
	equal(t, got, want...)
	return batch
}

func TestFollowCollector(t *testing.T) {
	for _, listings := range []bool{true, false} {
		m := newMirror(t, ris("bview.20260228.1600", "updates.20260228.2355", "bview.20260301.0000", "updates.20260301.0000")...)
		m.now = at("2026-03-01 00:07")
		if !listings {
			m.forbidListings()
		}
		f, err := m.client.Follow("rrc00", time.Time{})
		if err != nil {
			t.Fatal(err)
		}
		poll(t, f)
		first := poll(t, f, "bview.20260301.0000.gz", "updates.20260301.0000.gz")
		poll(t, f)
		if exists(first.Paths[0]) {
			t.Error("the cache grows")
		}

		m.now = at("2026-03-01 00:12")
		growing := ris("updates.20260301.0005")[0]
		write(t, filepath.Join(m.root, growing), "start")
		poll(t, f)
		m.publish(growing)
		poll(t, f)
		poll(t, f, "updates.20260301.0005.gz")

		m.now = at("2026-03-01 01:30")
		poll(t, f)
		m.publish(ris("updates.20260301.0020")...)
		poll(t, f, "updates.20260301.0020.gz", "gap 0010-0020")
		poll(t, f)
	}
}

func TestFollowResumesAfterAFailure(t *testing.T) {
	m := newMirror(t, ris("bview.20260301.0000", "updates.20260301.0000", "updates.20260301.0005", "updates.20260301.0010")...)
	f, err := m.client.Follow("rrc00", at("2026-03-01 00:09"))
	if err != nil {
		t.Fatal(err)
	}
	for _, failListings := range []bool{true, false} {
		m.setIntercept(func(w http.ResponseWriter, r *http.Request) bool {
			if isListing(r) == failListings {
				w.WriteHeader(http.StatusBadGateway)
			}
			return isListing(r) == failListings
		})
		if _, err := f.Poll(t.Context()); err == nil {
			t.Error("no error")
		}
	}
	m.setIntercept(nil)
	poll(t, f, "updates.20260301.0005.gz", "updates.20260301.0010.gz")
}

func TestFollowDirectory(t *testing.T) {
	var compressed bytes.Buffer
	w := gzip.NewWriter(&compressed)
	_, _ = w.Write([]byte("routes"))
	_ = w.Close()

	dir, now := t.TempDir(), time.Now()
	f := &dirFollower{dir: dir, now: func() time.Time { return now }}
	put := func(name, content string) {
		write(t, filepath.Join(dir, name), content)
		now = now.Add(time.Second)
		if err := os.Chtimes(filepath.Join(dir, name), now, now); err != nil {
			t.Fatal(err)
		}
	}
	poll(t, f)
	put("2026.03/a", "routes")
	put(".b.gz.x7Yq", "hidden")
	put("b.gz.part", "partial")
	put("b.gz", compressed.String()[:15])
	put("c.gz", compressed.String())
	poll(t, f)
	poll(t, f, "a")
	put("b.gz", compressed.String())
	poll(t, f, "c.gz")
	poll(t, f, "b.gz")
	poll(t, f)

	put("2026.03/a", "more routes")
	put("d.gz", compressed.String()[:15])
	poll(t, f)
	poll(t, f, "a")
	now = now.Add(time.Hour)
	poll(t, f, "d.gz")

	if _, err := FollowDir(filepath.Join(dir, "absent")).Poll(t.Context()); err == nil {
		t.Error("a missing directory is no error")
	}
}

func TestABrokenLinkIsReportedAndHoldsUpNoFile(t *testing.T) {
	dir := t.TempDir()
	err := errors.Join(os.Symlink("unmounted", filepath.Join(dir, "2026.03")), os.WriteFile(filepath.Join(dir, "updates.txt"), []byte("x"), 0o644))
	if err != nil {
		t.Fatal(err)
	}
	f := FollowDir(dir)
	reportsLink := func() {
		t.Helper()
		if _, err := f.Poll(t.Context()); err == nil || !strings.Contains(err.Error(), "2026.03 is a link to unmounted") {
			t.Errorf("got %v", err)
		}
	}
	reportsLink()
	poll(t, f, "updates.txt")
	reportsLink()
}
