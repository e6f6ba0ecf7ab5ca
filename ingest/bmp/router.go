package bmp

import (
	"encoding/binary"
	"fmt"
	"strings"
)

// The TLVs of Initiation and Termination (RFC 7854, sections 4.4 and 4.5).
const (
	tlvString   = 0
	tlvSysDescr = 1
	tlvSysName  = 2
	tlvReason   = 1
)

func (r *Reader) initiation(tlvs []byte) (err error) {
	router := r.router
	for len(tlvs) > 0 {
		kind, value, rest, ok := cutTLV(tlvs, 0)
		tlvs = rest
		switch {
		case !ok:
			err = fmt.Errorf("%w: a TLV claims more bytes than the Initiation has", ErrMalformed)
		case kind == tlvSysDescr:
			router.Description = printable(value)
		case kind == tlvSysName:
			router.Name = printable(value)
		}
	}
	r.setRouter(router)
	if r.opts.OnInitiation != nil {
		r.opts.OnInitiation(router)
	}
	return err
}

func (r *Reader) setRouter(router Router) {
	r.router = router
	r.ownAS.frr = strings.Contains(strings.ToUpper(router.Description), "FRR")
	r.ownAS.other = !r.ownAS.frr && router.Description != ""
}

// termination forgets the sessions, since a capture may go on with the
// router's next connection.
func (r *Reader) termination(tlvs []byte) {
	clear(r.sessions)
	r.latest = nil
	if r.opts.OnTermination != nil {
		r.opts.OnTermination(terminationReason(tlvs))
	}
}

func terminationReason(tlvs []byte) string {
	reasons := []string{"closed by the administrator", "no reason given", "out of resources",
		"redundant connection", "closed for good by the administrator"}
	reason, note := "no reason given", ""
	for {
		kind, value, rest, ok := cutTLV(tlvs, 0)
		tlvs = rest
		switch {
		case !ok:
			return reason + note
		case kind == tlvReason && len(value) == 2:
			reason = nameOf(reasons, int(binary.BigEndian.Uint16(value)), "reason")
		case kind == tlvString && len(value) > 0:
			note = ": " + printable(value)
		}
	}
}
