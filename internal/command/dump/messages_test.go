package dump

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

var announcement = rib.Update{
	Time: time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC),
	Peer: rib.Peer{Addr: netip.MustParseAddr("192.0.2.2"), AS: 64501},
	// Without add-path, these bytes would be two prefixes.
	Announced: []rib.NLRI{{Prefix: netip.MustParsePrefix("198.51.100.0/24"), PathID: 0x18cb0071}},
	Attrs:     rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{64501, 64496}}, NextHop: netip.MustParseAddr("192.0.2.2")},
}

const announcedJSON = `"NLRI":[{"prefix":"198.51.100.0/24","path_id":415957105}]`

// pdu makes a BGP message of a body in hex.
func pdu(kind byte, body string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(body, " ", ""))
	if err != nil {
		panic(err)
	}
	return slices.Concat(bytes.Repeat([]byte{0xff}, 16), binary.BigEndian.AppendUint16(nil, uint16(bgp.HeaderLen+len(b))), []byte{kind}, b)
}

func dumpMessages(t *testing.T, data []byte) (lines []messageLine, log string, result Result) {
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	var out, logged bytes.Buffer
	result, err := Run(t.Context(), []string{path}, &out, Options{Messages: true, Log: slog.New(slog.NewTextHandler(&logged, nil))})
	if err != nil {
		t.Fatal(err)
	}
	for text := range bytes.Lines(out.Bytes()) {
		var line messageLine
		if err := json.Unmarshal(text, &line); err != nil {
			t.Fatal(err)
		}
		lines = append(lines, line)
	}
	return lines, logged.String(), result
}

func TestMessagesOfBMP(t *testing.T) {
	var stream bytes.Buffer
	w := bmpgen.NewWriter(&stream)
	w.AddPath = bgp.IPv4
	other := func(kind byte, body ...[]byte) {
		var head bytes.Buffer
		_ = bmpgen.NewWriter(&head).Write(&rib.Update{Kind: rib.PeerDown, Time: announcement.Time, Peer: announcement.Peer})
		m := append(head.Bytes()[:6+42], slices.Concat(body...)...)
		binary.BigEndian.PutUint32(m[1:], uint32(len(m)))
		m[5] = kind
		stream.Write(m)
	}
	_ = w.Write(&rib.Update{Kind: rib.PeerUp, Time: announcement.Time, Peer: announcement.Peer})
	_ = w.Write(&announcement)
	damagedAt, damaged := stream.Len(), pdu(2, "0000 00ff")
	other(0, damaged)
	other(0, pdu(2, "0000 0015 800f12 000180 70 800000 0000fbf400000001 c63364"))
	mirrored := mrtwrite.AppendUpdate(nil, nil, announcement.Announced, &announcement.Attrs, true)
	other(6, []byte{0, 0, 0, byte(len(mirrored))}, mirrored)
	other(2, []byte{3}, pdu(3, "0602"))

	lines, log, result := dumpMessages(t, stream.Bytes())
	want := []struct{ what, content string }{
		{"peer_up sent open", `"MyAS":64500`},
		{"peer_up received open", `"MyAS":64501`},
		{"route_monitoring received update", announcedJSON},
		{"route_monitoring received update", hex.EncodeToString(damaged)},
		{"route_monitoring received update", `"rd":{"type":0,"admin":64500,"assigned":1}`},
		{"route_mirroring received update", announcedJSON},
		{"peer_down received notification", `"ErrorCode":6`},
	}
	if len(lines) != len(want) {
		t.Fatalf("%d lines, want %d", len(lines), len(want))
	}
	for i, line := range lines {
		what, content := line.Record+" "+line.Direction+" "+line.Type, string(line.Message)+line.Hex
		if what != want[i].what || !strings.Contains(content, want[i].content) || line.PeerAS != 64501 || !line.Time.Equal(announcement.Time) {
			t.Errorf("line %d is %s %s %s, want %+v", i, what, content, line.Error, want[i])
		}
	}
	if lines[3].Offset != int64(damagedAt) || lines[3].Error == "" || !strings.Contains(log, fmt.Sprintf("at byte %d:", damagedAt)) || result.Damaged != 1 {
		t.Errorf("the damaged message at %d is printed as %+v, and logged as %s", damagedAt, lines[3], log)
	}
}

func TestMessagesOfMRT(t *testing.T) {
	var file bytes.Buffer
	w := mrtwrite.NewWriter(&file)
	_ = w.WriteDump(announcement.Time, []*rib.Update{&announcement})
	start, sent := file.Len(), announcement
	sent.Peer.View, sent.Time = rib.OutPostPolicy, sent.Time.Add(time.Millisecond)
	_ = w.Write(&sent)
	lines, log, _ := dumpMessages(t, file.Bytes())
	if len(lines) != 1 || !strings.Contains(log, "left out a table dump of 1 route") {
		t.Fatalf("%d lines, and the log %s", len(lines), log)
	}
	line := lines[0]
	if line.Offset != int64(start) || line.Record != "bgp4mp_et" || line.Direction != "sent" || !line.Time.Equal(sent.Time) ||
		!strings.Contains(string(line.Message), announcedJSON) {
		t.Errorf("got %+v with %s", line, line.Message)
	}
}

func noPathIDs(uint16, uint8) bool { return false }

func TestPathHasTheWidthOfItsSession(t *testing.T) {
	update := pdu(2, "0000 000d 40020a 0202fbf5fbf0 0101fbf1")
	for as4, want := range map[bool]string{false: `"asns":[64501,64496]`, true: `"asns":[4227202032,16907249]`} {
		got, err := decodeInFull(bgp.Raw{Data: update, AS4: as4, PathIDs: noPathIDs})
		if !strings.Contains(string(got), want) {
			t.Errorf("four-byte %t: got %s, %v; want %s", as4, got, err, want)
		}
	}
}

func TestPanicCostsOneMessage(t *testing.T) {
	shortVPNRoute := pdu(2, "0000 000c 800f09 000180 70 000010 0000")
	for _, decode := range []func() (json.RawMessage, error){
		func() (json.RawMessage, error) { return decodeInFull(bgp.Raw{Data: shortVPNRoute, PathIDs: noPathIDs}) },
		func() (json.RawMessage, error) {
			return guarded(func() (json.RawMessage, error) { return json.Marshal(routeWithID{}) })
		},
	} {
		if decoded, err := decode(); decoded != nil || err == nil || !strings.Contains(err.Error(), "panicked") {
			t.Errorf("got %s, %v", decoded, err)
		}
	}
}

func FuzzDecodeInFull(f *testing.F) {
	f.Add(byte(2), pdu(2, "0000 0015 800f12 000180 70 800000 0000fbf400000001 c63364")[bgp.HeaderLen:], true)
	f.Add(byte(2), pdu(2, "0000 0011 800f0e 001946 0309 0000fbf400000001 00")[bgp.HeaderLen:], false)
	f.Add(byte(1), pdu(1, "04 fbf4 005a c0000201 08 0206 4504000101 03")[bgp.HeaderLen:], false)
	f.Fuzz(func(t *testing.T, kind byte, body []byte, as4 bool) {
		decoded, err := decodeInFull(bgp.Raw{Data: pdu(kind, hex.EncodeToString(body)), AS4: as4, PathIDs: noPathIDs})
		if (err == nil) != json.Valid(decoded) {
			t.Errorf("got %s, %v", decoded, err)
		}
	})
}
