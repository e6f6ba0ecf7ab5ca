package rrdp

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

func wrap(kind, body string) string {
	return fmt.Sprintf(`<%s xmlns="%s" version="1" session_id="s" serial="7">%s</%[1]s>`, kind, namespace, body)
}

func hashAttribute() string { return ` hash="` + strings.Repeat("aB", 32) + `"` }

// count reads a snapshot or delta to its end.
func count(r *Reader, err error) (published, withdrawn int, _ error) {
	if err != nil {
		return 0, 0, err
	}
	for {
		c, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			return published, withdrawn, nil
		case err != nil:
			return published, withdrawn, err
		case c.Withdraw:
			withdrawn++
		default:
			published++
		}
	}
}

func public(t *testing.T, name string) io.Reader {
	content, err := os.ReadFile(testenv.Data(t, "rpki/objects/rrdp/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return bytes.NewReader(content)
}

func TestPublicSnapshotsAndDeltas(t *testing.T) {
	for name, want := range map[string][2]int{
		"ripe-snapshot.xml": {277, 0}, "rpki-client-snapshot.xml": {3, 0},
		"ripe-delta.xml": {65, 1}, "rpki-client-delta.xml": {3, 1},
	} {
		newReader := NewSnapshotReader
		if strings.Contains(name, "delta") {
			newReader = NewDeltaReader
		}
		if published, withdrawn, err := count(newReader(public(t, name), 1<<20)); err != nil || want != [2]int{published, withdrawn} {
			t.Errorf("%s: %d published, %d withdrawn, error %v; want %v", name, published, withdrawn, err, want)
		}
	}
}

func TestPublicNotifications(t *testing.T) {
	for name, complete := range map[string]bool{
		"ripe-notification.xml": true, "ripe-notification-unsorted.xml": true, "ripe-notification-with-gaps.xml": false,
	} {
		n, err := ReadNotification(public(t, name))
		if err != nil {
			t.Fatal(err)
		}
		if deltas, ok := n.DeltasFrom(Version{n.Session, 1742 - 90}); ok != complete || ok && len(deltas) != 90 {
			t.Errorf("%s: %d deltas, usable: %t", name, len(deltas), ok)
		}
		for _, v := range []Version{{"other", 1741}, {n.Session, 1743}, {n.Session, 1}} {
			if _, ok := n.DeltasFrom(v); ok {
				t.Errorf("%s: deltas lead from %v", name, v)
			}
		}
	}
}

func TestAnOversizedNotificationIsNamedAsSuch(t *testing.T) {
	delta := `<delta serial="7" uri="` + strings.Repeat("u", 2000) + `"` + hashAttribute() + `/>`
	_, err := ReadNotification(strings.NewReader(wrap("notification", strings.Repeat(delta, maxNotification/2000))))
	if !strings.Contains(fmt.Sprint(err), "limit of 16 MiB") {
		t.Errorf("error is %v", err)
	}
}

func TestBadSnapshots(t *testing.T) {
	good := wrap("snapshot", `<publish uri="rsync://h/m/a">AAAA</publish>`)
	for document, want := range map[string]string{
		`<?xml version="1.0" encoding="US-ASCII"?><!-- c -->` + good: "<nil>",
		`<!DOCTYPE s [<!ENTITY a "AAAA">]>` + good:                   "entity declaration is not allowed",
		strings.Replace(good, "AAAA", "&a;", 1):                      "invalid character entity",
		strings.Replace(good, "AAAA", "<publish/>", 1):               `unexpected element "publish"`,
		strings.Replace(good, "AAAA", "A!AA", 1):                     "illegal base64",
		strings.Replace(good, "AAAA", strings.Repeat("A", 1<<20), 1): "<nil>",
		strings.Replace(good, "/a", strings.Repeat("a", 1<<20), 1):   "larger than the limit",
		strings.Replace(good, `version="1"`, `version="2"`, 1):       `version "2" is not supported`,
		strings.Replace(good, `"7"`, `"-7"`, 1):                      "is not a number",
		wrap("snapshot", `<withdraw uri="u"`+hashAttribute()+`/>`):   `unexpected element "withdraw"`,
		wrap("delta", ""):   "an RRDP delta, not a snapshot",
		good[:len(good)-11]: "unexpected EOF",
	} {
		if _, _, err := count(NewSnapshotReader(strings.NewReader(document), 1000)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.200s: error is %v, want %s", document, err, want)
		}
	}
}

func TestContentInEveryFormOfXML(t *testing.T) {
	r, err := NewSnapshotReader(iotest.OneByteReader(strings.NewReader(wrap("snapshot", `
		<publish uri="a">YWJj
			ZGVm</publish> <publish uri="b"/> <publish uri="c">YWJjZGVmZ2hp</publish>
		<publish uri="d">YW<!-- c -->&#74;j<![CDATA[ZG]]>Vm</publish>`))), 6)
	var got string
	for err == nil {
		var c Change
		c, err = r.Next()
		if err == nil {
			got += fmt.Sprintf("%s %q %t; ", c.URI, c.Content, c.Oversized)
		}
	}
	if want := `a "abcdef" false; b "" false; c "" true; d "abcdef" false; `; got != want || !errors.Is(err, io.EOF) {
		t.Errorf("got %s(%v), want %s", got, err, want)
	}
}

func FuzzNotification(f *testing.F) {
	f.Add(wrap("notification", `<snapshot uri="u"`+hashAttribute()+`/><delta serial="7" uri="u"`+hashAttribute()+`/>`), uint64(6))
	f.Fuzz(func(t *testing.T, document string, serial uint64) {
		n, err := ReadNotification(strings.NewReader(document))
		if err != nil {
			return
		}
		if deltas, ok := n.DeltasFrom(Version{n.Session, serial}); ok && serial+uint64(len(deltas)) != n.Serial {
			t.Errorf("%d deltas lead from %d to %d", len(deltas), serial, n.Serial)
		}
	})
}

func FuzzChanges(f *testing.F) {
	f.Add(wrap("delta", `<publish uri="u"`+hashAttribute()+`>AA AA</publish><withdraw uri="u"`+hashAttribute()+`/>`))
	f.Fuzz(func(t *testing.T, document string) {
		for r, err := NewDeltaReader(strings.NewReader(document), 30); err == nil; {
			var c Change
			c, err = r.Next()
			if len(c.Content) > 30 {
				t.Fatalf("an object of %d bytes passed a limit of 30", len(c.Content))
			}
		}
	})
}
