package store_test

import (
	"errors"
	"testing"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
)

func TestMustExistCreatesNoDatabase(t *testing.T) {
	writer := storetest.Config(t)
	reader := writer
	reader.MustExist = true
	for range 2 {
		if _, err := store.Open(t.Context(), reader); !errors.Is(err, store.ErrNoStore) {
			t.Fatalf("got %v", err)
		}
	}
	storetest.OpenConfig(t, writer)
	expect(t, storetest.OpenConfig(t, reader), "SELECT count() FROM verdicts", "0")
}
