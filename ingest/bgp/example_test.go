package bgp_test

import (
	"fmt"
	"log"

	"github.com/leakscope/leakscope/ingest/bgp"
)

func ExampleDecoder_Decode() {
	body := []byte{
		0, 4, 24, 203, 0, 113, // withdrawn routes
		0, 24, // length of the attributes
		0x40, 1, 1, 0, // ORIGIN
		0x40, 2, 10, 2, 2, 0, 0, 0xfb, 0xf4, 0, 0, 0xfb, 0xf0, // AS_PATH
		0x40, 3, 4, 192, 0, 2, 1, // NEXT_HOP
		24, 198, 51, 100, // announced routes
	}
	var decoder bgp.Decoder
	encoding := bgp.Encoding{AS4: true} // Keep one for each peer.
	updates, err := decoder.Decode(body, &encoding)
	if err != nil {
		log.Fatal(err)
	}
	for _, u := range updates {
		for _, route := range u.Withdrawn {
			fmt.Println("withdraw", route.Prefix)
		}
		for _, route := range u.Announced {
			fmt.Println("announce", route.Prefix, "via", u.Attrs.Path)
		}
	}
	// Output:
	// withdraw 203.0.113.0/24
	// announce 198.51.100.0/24 via 64500 64496
}
