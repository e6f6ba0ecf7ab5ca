package backend_test

import (
	"io"
	"testing"

	"github.com/leakscope/leakscope/analytics/store/internal/backend"
	"github.com/leakscope/leakscope/internal/chdb/native"
	"github.com/leakscope/leakscope/internal/dev/storetest"
)

func TestAQueryForBlocksMayOpenAConnection(t *testing.T) {
	address, err := backend.ParseAddress(storetest.Config(t).Location)
	if err != nil {
		t.Fatal(err)
	}
	conn, err := backend.Dial(address, "", "")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := conn.Query(t.Context(), backend.Statement{SQL: "SELECT 1", Format: native.Format}, io.Discard); err != nil {
		t.Error(err)
	}
}
