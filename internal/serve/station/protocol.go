package station

import (
	"bytes"
	"fmt"
)

// Misspoken says what a peer has sent in place of BMP, from the first bytes of a
// connection, and what to do about it. Five bytes are enough.
func Misspoken(head []byte) string {
	begins := func(prefixes ...string) bool {
		for _, prefix := range prefixes {
			if bytes.HasPrefix(head, []byte(prefix)) {
				return true
			}
		}
		return false
	}
	const noProxy = "; turn the PROXY protocol off on the load balancer or proxy in between"
	switch {
	case begins("PROXY"):
		return "it sent a PROXY protocol line (version 1), not BMP" + noProxy
	case begins("\r\n\r\n\x00"):
		return "it sent a PROXY protocol header (version 2), not BMP" + noProxy
	case begins("\x16\x03", "\x15\x03"):
		return "it speaks TLS, where plain BMP is expected; set tls in leakscope's config, or turn it off on the router"
	case begins("GET ", "HEAD ", "POST ", "PUT ", "OPTIO", "CONNE", "DELET", "PRI *", "HTTP/"):
		return "it speaks HTTP, not BMP; check the port, and send health checks to serve.http.listen"
	case begins("SSH-"):
		return "it speaks SSH, not BMP; check the port"
	case begins("\xff\xff\xff\xff\xff"):
		return "it speaks BGP, not BMP; configure leakscope on the router as a BMP station, not as a neighbour"
	case begins("\x03\x00", "\x04\x00"):
		return "its first BMP message has an impossible length"
	case len(head) > 1 && head[0] > 0 && head[0] < '\t' && head[1] <= 6:
		return fmt.Sprintf("it seems to speak BMP version %d, and versions 3 and 4 are read; choose version 3 on the router", head[0])
	}
	return fmt.Sprintf("its first bytes, %q, are not BMP", head[:min(len(head), 16)])
}

// notTLS is [Misspoken] for a connection that should have begun with TLS.
func notTLS(head []byte) string {
	if bytes.HasPrefix(head, []byte("\x03\x00")) || bytes.HasPrefix(head, []byte("\x04\x00")) {
		return "it speaks plain BMP, where TLS is expected; turn TLS on at the router, or take tls out of leakscope's config"
	}
	return Misspoken(head)
}
