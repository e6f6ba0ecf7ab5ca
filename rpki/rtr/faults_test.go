package rtr

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/leakscope/leakscope/rpki"
)

// replay gives the answers to one session, and returns the last report of each.
func replay(t *testing.T, answers ...pdu) (last Report, s *session) {
	t.Helper()
	c := &client{cfg: Config{MaxPayloads: 1000}, report: func(r Report) { last = r }}
	s = &session{client: c, conn: discardConn{}, r: bufio.NewReaderSize(bytes.NewReader(slices.Concat(answers...)), maxPDUSize), version: 2}
	for range answers {
		if err := s.query(); err != nil {
			t.Fatal(err)
		}
	}
	return last, s
}

func withMaxLength(p pdu, length uint8) pdu {
	p[10] = length
	return p
}

func TestFaultyRecordsAreMendedOrLeftOut(t *testing.T) {
	good := prefixPDU(2, 1, v4, 1)
	const roa = "[192.0.2.0/24-24 AS1] "
	for name, c := range map[string]struct {
		first, second []pdu
		want, warning string
	}{
		"Routinator: AS0 among providers": {[]pdu{aspaPDU(1, 5, 0, 6, 7)}, nil, "[{5 [6 7] both  0}]", "ignored AS0 beside other providers in 1 ASPA, such as AS5"},
		"RTRTR: providers in a withdrawal": {
			[]pdu{aspaPDU(1, 64496, 6, 7)}, []pdu{aspaPDU(0, 64496, 6, 7)}, "[]", "ignored the providers in 1 ASPA withdrawal"},
		"such a withdrawal fits the old layout too": {[]pdu{aspaPDU(1, 65537, 6, 7)}, []pdu{aspaPDU(0, 65537, 6, 7)}, "[]", "AS65537"},
		"a withdrawal with other providers":         {[]pdu{aspaPDU(1, 5, 6)}, []pdu{aspaPDU(0, 5, 8)}, "[]", "AS5"},
		"the new set, then the old withdrawn":       {[]pdu{aspaPDU(1, 5, 6)}, []pdu{aspaPDU(1, 5, 7), aspaPDU(0, 5, 6)}, "[{5 [7] both  0}]", ""},
		"no providers":                              {[]pdu{aspaPDU(1, 5, 6)}, []pdu{aspaPDU(1, 5)}, "[]", "left out 1 ASPA without providers"},
		"StayRTR: a repeated payload":               {[]pdu{good}, []pdu{good}, "[]", "repetition of 2 ROA payloads, such as 192.0.2.0/24-24 AS1"},
		"host bits":                                 {[]pdu{prefixPDU(2, 1, "2001:db8::1/32", 2)}, nil, "[]", "AS2: prefix 2001:db8::1/32 has host bits set"},
		"max lengths": {
			[]pdu{withMaxLength(prefixPDU(2, 1, v4, 2), 23), withMaxLength(prefixPDU(2, 1, v4, 2), 33)}, nil, "[]", "left out 2 ROA payloads"},
		"unknown withdrawals": {nil, []pdu{prefixPDU(2, 0, v6, 2), aspaPDU(0, 5)}, "[]", "withdrawal of 2 records"},
	} {
		answers := []pdu{answer(2, 1, append(c.first, good)...)}
		if c.second != nil {
			answers = append(answers, answer(2, 2, c.second...))
		}
		r, _ := replay(t, answers...)
		warnings := r.Warnings
		if got := fmt.Sprint(r.Payloads.VRPs, r.Payloads.ASPAs); got != roa+c.want || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: got %s with warnings %q", name, got, warnings)
		}
	}
}

func TestACopyInDoubtIsTransferredAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, s := replay(t, answer(2, 1, prefixPDU(2, 1, v4, 1)), answer(2, 2, prefixPDU(2, 0, v4, 9)))
		time.Sleep(resyncInterval)
		s.r.Reset(bytes.NewReader(answer(2, 3, prefixPDU(2, 1, v6, 2))))
		must(0, s.query())
		if got := fmt.Sprint(s.data.payloads().VRPs, s.data.faults.warnings()); got != "[2001:db8::/32-32 AS2] []" {
			t.Errorf("got %s", got)
		}
	})
}

func TestNoRecordCostsTheOthers(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 1))
		var clean, noisy []pdu
		faulty := 0
		for serial := range uint32(3) {
			var good, all []pdu
			for i := range 1 + rng.Uint32N(6) {
				as := 100*serial + i + 1
				record := prefixPDU(2, 1, []string{v4, v6}[rng.IntN(2)], as)
				odd := []pdu{record, prefixPDU(2, 0, v4, 9999), prefixPDU(2, 1, "192.0.2.1/24", as), withMaxLength(prefixPDU(2, 1, v6, as), 200),
					aspaPDU(0, 9999, rng.Uint32(), 5), aspaPDU(1, 9999), aspaPDU(1, as, 0, 7, 8)}
				good, all = append(good, record, aspaPDU(1, as, 7, 8)), append(all, record, aspaPDU(1, as, 7, 8))
				if rng.IntN(2) == 0 {
					all = append(all, odd[rng.IntN(len(odd))])
					faulty++
				}
			}
			clean, noisy = append(clean, answer(2, serial, good...)), append(noisy, answer(2, serial, all...))
		}
		want, _ := replay(t, clean...)
		got, s := replay(t, noisy...)
		counted := 0
		for _, f := range s.data.faults {
			counted += f.count
		}
		if rpki.NewSnapshot(*got.Payloads).ID() != rpki.NewSnapshot(*want.Payloads).ID() || counted != faulty || len(want.Warnings) > 0 {
			t.Fatalf("seed %d: got %v, want %v; %d of %d faults are counted", seed, got.Payloads, want.Payloads, counted, faulty)
		}
	}
}
