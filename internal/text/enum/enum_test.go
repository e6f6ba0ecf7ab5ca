package enum

import "testing"

func TestNameFallsBackOnTheNumber(t *testing.T) {
	names := []string{"low", "high"}
	if known, unknown := Name(names, uint8(1)), Name(names, uint8(2)); known != "high" || unknown != "2" {
		t.Errorf("got %q and %q, want high and 2", known, unknown)
	}
}

func TestParse(t *testing.T) {
	names := []string{"", "peer", "rs-client"}
	for text, want := range map[string]uint8{"": 0, " Peer\t": 1, "RS_client": 2, "rsclient": 2} {
		v := uint8(9)
		if err := Parse(&v, "a role", names, "-_", []byte(text)); err != nil || v != want {
			t.Errorf("%q gave %d, %v; want %d", text, v, err, want)
		}
	}
	const want = `"rs_client" is not a role; use one of peer, rs-client`
	v := uint8(9)
	if err := Parse(&v, "a role", names, "", []byte("rs_client")); err == nil || err.Error() != want || v != 9 {
		t.Errorf("got %d, %v; want the value left alone and %s", v, err, want)
	}
}
