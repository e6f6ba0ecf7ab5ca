package memo

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestFiveReadersNeitherWaitForNorEvictEachOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New[int, int](5)
		var queries atomic.Int32
		began := time.Now()
		for range 3 {
			var readers sync.WaitGroup
			for i := range 10 {
				readers.Go(func() {
					got, err := c.Get(t.Context(), i%5, func() (int, error) {
						queries.Add(1)
						time.Sleep(time.Second)
						return i % 5, nil
					})
					if got != i%5 || err != nil {
						t.Errorf("question %d got %d, %v", i%5, got, err)
					}
				})
			}
			readers.Wait()
		}
		if queries.Load() != 5 || time.Since(began) != time.Second {
			t.Errorf("five questions took %d queries and %s", queries.Load(), time.Since(began))
		}
	})
}
