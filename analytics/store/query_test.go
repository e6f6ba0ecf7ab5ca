package store_test

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
)

func TestQueries(t *testing.T) {
	t.Run("server", func(t *testing.T) { testQueries(t, storetest.Open(t)) })
	t.Run("embedded", func(t *testing.T) { testQueries(t, storetest.OpenConfig(t, store.Config{Location: t.TempDir()})) })
}

func testQueries(t *testing.T, s *store.Store) {
	t.Run("parameters come back as they went", func(t *testing.T) {
		type row struct {
			Text     string
			Texts    []string
			Prefixes []netip.Prefix
			None     []uint32
			Time     time.Time
			Large    uint64
		}
		const awkward = "a'b\\c\t\n\x00\\N ü {x:String}"
		want := row{awkward, []string{awkward, ""}, []netip.Prefix{netip.MustParsePrefix("2001:db8::/32")}, []uint32{}, noon, 1<<64 - 1}
		got, err := store.Select[row](t.Context(), s, `SELECT {a:String} AS text, {b:Array(String)} AS texts,
			{c:Array(String)} AS prefixes, {d:Array(UInt32)} AS none, {e:DateTime} AS time, {f:UInt64} AS large`,
			store.Params{"a": want.Text, "b": want.Texts, "c": want.Prefixes, "d": want.None, "e": noon.In(time.FixedZone("", 3600)), "f": want.Large})
		if err != nil || !reflect.DeepEqual(got, []row{want}) {
			t.Errorf("got %#v, %v", got, err)
		}
	})
	t.Run("nothing may be changed", func(t *testing.T) {
		for _, sql := range []string{"DROP TABLE routes", "SELECT 1; DROP TABLE routes", "SELECT 1 SETTINGS readonly = 0", "SELECT 1\x00"} {
			if s.Query(t.Context(), sql, nil, "TSV", io.Discard) == nil {
				t.Errorf("%q ran", sql)
			}
		}
		expect(t, s, "SELECT count() FROM routes", "0")
	})
	t.Run("an exception is not wrapped twice", func(t *testing.T) {
		err := s.Query(t.Context(), "SELECT 1", nil, "Ledger", io.Discard)
		if err == nil || !regexp.MustCompile(`^ClickHouse: Unknown format Ledger[^()]* \(UNKNOWN_FORMAT\)$`).MatchString(err.Error()) {
			t.Errorf("got %v", err)
		}
	})
	t.Run("a failure after the first rows is reported", func(t *testing.T) {
		err := s.Query(t.Context(), "SELECT number, throwIf(number = 50000, 'late') FROM numbers(60000) SETTINGS max_block_size = 1000", nil, "TSV", io.Discard)
		if err == nil || !strings.HasPrefix(err.Error(), "ClickHouse: late") {
			t.Errorf("got %v", err)
		}
	})
	t.Run("an endless result streams and can be abandoned", func(t *testing.T) {
		enough := errors.New("enough")
		err := store.Each(t.Context(), s, "SELECT number FROM system.numbers SETTINGS max_block_size = 1000", nil, func(struct{}) error { return enough })
		if !errors.Is(err, enough) {
			t.Errorf("got %v", err)
		}
	})
	t.Run("a result can be bounded", func(t *testing.T) {
		for bound, want := range map[int]error{0: nil, 9: store.ErrTooManyRows, 10: nil} {
			if err := s.Query(t.Context(), "SELECT * FROM numbers(10)", nil, "RowBinary", io.Discard, store.AtMost(bound)); !errors.Is(err, want) {
				t.Errorf("at most %d of 10 rows: got %v, want %v", bound, err, want)
			}
		}
	})
	t.Run("a query ends with its context", func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
		defer cancel()
		err := s.Query(ctx, "SELECT sum(sleep(0.05)) FROM numbers(10000) SETTINGS max_block_size = 1", nil, "TSV", io.Discard)
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	})
}
