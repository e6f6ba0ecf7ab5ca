package query

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/leakscope/leakscope/internal/dev/storetest"
)

func TestArrowHasTimestampsAndNames(t *testing.T) {
	st, err := Request{Text: `WITH toDateTime(86400) AS t, CAST('it''s)', 'Enum8(\'it\\\'s)\' = 3)') AS e
		SELECT t, toNullable(t), [t] AS "a` + "`" + `b", toTimeZone(t, 'Asia/Tokyo'), toLowCardinality(t), toDate(t), e, [toNullable(e)], {n:UInt8} + number AS n
		FROM numbers(2) ORDER BY n DESC SETTINGS max_block_size = 1; -- done`, Params: []string{"n=1"}}.Prepare()
	if err != nil {
		t.Fatal(err)
	}
	var file bytes.Buffer
	if err := st.Run(t.Context(), storetest.Open(t), "arrow", &file); err != nil {
		t.Fatal(err)
	}
	r, err := ipc.NewFileReader(bytes.NewReader(file.Bytes()))
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	record, err := r.Record(0)
	if err != nil {
		t.Fatal(err)
	}
	const utc = "timestamp[ms, tz=UTC]"
	want := []string{utc, utc, "list<item: " + utc, "timestamp[ms, tz=Asia/Tokyo]", utc, "date32", "utf8 it's)", "list<item: utf8", "uint64 2"}
	for i, column := range record.Columns() {
		if got := fmt.Sprint(column.DataType(), " ", column.ValueStr(0)); !strings.HasPrefix(got, want[i]) {
			t.Errorf("%s is %s, want %s", record.ColumnName(i), got, want[i])
		}
	}
}

func TestPortableTypeChangesTypesButNotNames(t *testing.T) {
	for given, want := range map[string]string{
		"Map(IPv4, Array(Nullable(DateTime)))":           "Map(String, Array(Nullable(DateTime64(3, 'UTC'))))",
		"DateTime64(6, 'Asia/Tokyo')":                    "DateTime64(6, 'Asia/Tokyo')",
		"Tuple(DateTime Date, UUID UInt64, `IPv6` IPv6)": "Tuple(DateTime Date32, UUID UInt64, `IPv6` String)",
		"Enum8('IPv4' = 1, 'a)' = 2)":                    "String",
		"FixedString(16)":                                "FixedString(16)",
	} {
		if got := portableType(given); got != want {
			t.Errorf("%s becomes %s, want %s", given, got, want)
		}
	}
}

func TestAStatementsSettingsReachTheFile(t *testing.T) {
	st := Statement{SQL: "SELECT unhex('ff') AS raw, now() SETTINGS output_format_arrow_string_as_string = 0 -- bytes"}
	var file bytes.Buffer
	if err := st.Run(t.Context(), storetest.Open(t), "arrow", &file); err != nil {
		t.Fatal(err)
	}
	r, err := ipc.NewFileReader(bytes.NewReader(file.Bytes()))
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	record, err := r.Record(0)
	if err != nil {
		t.Fatal(err)
	}
	if raw := record.Column(0); raw.DataType().Name() != "binary" || raw.ValueStr(0) != "/w==" {
		t.Errorf("the byte ff arrives as %s %s", raw.DataType(), raw.ValueStr(0))
	}
}
