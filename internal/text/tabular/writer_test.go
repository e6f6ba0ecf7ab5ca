package tabular

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

func render(t *testing.T, format Format, rows ...[]any) string {
	t.Helper()
	var out strings.Builder
	w := NewWriter(&out, format, "name", "n", "more")
	for _, row := range rows {
		if err := w.Row(row...); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestFormats(t *testing.T) {
	rows := [][]any{
		{"東京", -5, time.Date(2026, 2, 22, 13, 0, 0, 0, time.FixedZone("", 3600))},
		{"=a|\x1b", json.RawMessage("1000"), []netip.Addr{netip.IPv6Loopback(), netip.IPv4Unspecified()}},
		{json.RawMessage(`"\"q"`), (*int)(nil), time.Time{}},
	}
	objects := []string{
		`{"name":"東京","n":-5,"more":"2026-02-22T12:00:00Z"}`,
		`{"name":"=a|\u001b","n":1000,"more":["::1","0.0.0.0"]}`,
		`{"name":"\"q","n":null,"more":null}`,
	}
	for format, want := range map[Format]string{
		Table:    "name        n  more\n東京       -5  2026-02-22 12:00:00\n=a|\\x1b  1000  ::1 0.0.0.0\n\"q\n",
		CSV:      "name,n,more\n東京,-5,2026-02-22 12:00:00\n'=a|\\x1b,1000,::1 0.0.0.0\n\"\"\"q\",,\n",
		Markdown: "| name | n | more |\n|---|---|---|\n| 東京 | -5 | 2026-02-22 12:00:00 |\n| =a\\|\\\\x1b | 1000 | ::1 0.0.0.0 |\n| \"q |  |  |\n",
		JSON:     "[\n" + strings.Join(objects, ",\n") + "\n]\n",
		JSONL:    strings.Join(objects, "\n") + "\n",
	} {
		if got := render(t, format, rows...); got != want {
			t.Errorf("%s:\n%s\nwant:\n%s", format, got, want)
		}
	}
	if got := render(t, JSON); got != "[]\n" {
		t.Errorf("no rows are %q", got)
	}
}

func TestALongResultStopsAtAClosedPipe(t *testing.T) {
	r, closed := io.Pipe()
	_ = r.Close()
	for _, name := range Names() {
		w := NewWriter(closed, Format(name), "n")
		var err error
		for i := 0; err == nil && i < 100_000; i++ {
			err = w.Row(i)
		}
		if !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func FuzzTextStaysText(f *testing.F) {
	f.Add(" =1+1\r\n\u202e\x9b\u009b")
	f.Fuzz(func(t *testing.T, text string) {
		if s := Printable(text); !utf8.ValidString(s) || strings.ContainsFunc(s, steersTerminal) {
			t.Errorf("%q is printed as %q", text, s)
		}
		records, err := csv.NewReader(strings.NewReader(render(t, CSV, []any{text, 1, 2}))).ReadAll()
		if err != nil || len(records) != 2 || strings.IndexAny(strings.TrimLeft(records[1][0], " "), "=+-@\t\r") == 0 {
			t.Errorf("%q is read back as %q, %v", text, records, err)
		}
	})
}

func TestCellsShowWhatARowShows(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"", "a", " ", "=", "-", ",", `"`, `\`, `\.`, "<", "|", "_", "\n", "東", "\x9b"}
	times := []time.Time{{}, time.Unix(0, 0), time.Unix(1<<32-1, 0).In(time.FixedZone("", 3600)), time.Unix(5, 6)}
	columns := strings.Fields("text bytes number bool time numbers words")
	for _, name := range Names() {
		var byRow, byCell strings.Builder
		rows, cells := NewWriter(&byRow, Format(name), columns...), NewWriter(&byCell, Format(name), columns...)
		for range 2 * measuredRows {
			text := pieces[random.IntN(len(pieces))] + pieces[random.IntN(len(pieces))]
			n, at := random.Uint32()>>random.IntN(33), times[random.IntN(len(times))]
			list := []uint32{n, 7}[:random.IntN(3)]
			words := []string{fmt.Sprint(n, ":"), "7:"}[:len(list)]
			cells.Text(text)
			cells.Bytes([]byte(text))
			cells.Number(n)
			cells.Bool(n%2 == 0)
			cells.Time(at)
			cells.Numbers(list)
			cells.Words(list, func(b []byte, n uint32) []byte { return fmt.Append(b, n, ":") })
			if err := errors.Join(cells.EndRow(), rows.Row(text, text, n, n%2 == 0, at, list, words)); err != nil {
				t.Fatal(err)
			}
		}
		if err := errors.Join(rows.Close(), cells.Close()); err != nil || byRow.String() != byCell.String() {
			t.Errorf("%s: %v; by cell\n%.500s\nbut by row\n%.500s", name, err, &byCell, &byRow)
		}
	}
}

func TestARowNeedsACellForEachColumn(t *testing.T) {
	var out strings.Builder
	w := NewWriter(&out, CSV, "a", "b")
	w.Number(1)
	if err := w.EndRow(); err == nil {
		t.Error("a short row passed")
	}
	if err := errors.Join(w.Row(2, 3), w.Close()); err != nil || out.String() != "a,b\n2,3\n" {
		t.Errorf("got %q, %v", &out, err)
	}
}
