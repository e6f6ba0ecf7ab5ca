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
