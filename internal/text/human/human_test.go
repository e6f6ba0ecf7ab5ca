package human_test

import (
	"fmt"

	"github.com/leakscope/leakscope/internal/text/human"
)

func Example() {
	fmt.Println(human.Number(999), human.Number(-100000), human.Number(1204331))
	fmt.Println(human.Count(1, "prefix"), human.Count(2048, "prefix"), human.Count(0, "AS"), human.Count(2, "copy"), human.Count(2, "day"))
	fmt.Println(human.Bytes(999), human.Bytes(1200), human.Bytes(999_900), human.Bytes(255e6))
	// Output:
	// 999 -100,000 1,204,331
	// 1 prefix 2,048 prefixes 0 ASes 2 copies 2 days
	// 999 bytes 1.2 kB 1.0 MB 255 MB
}
