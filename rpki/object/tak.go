package object

import "golang.org/x/crypto/cryptobyte/asn1"

// TrustAnchorKeys announces the keys of a trust anchor around a roll-over (RFC 9691).
type TrustAnchorKeys struct {
	Current                *TAL
	Predecessor, Successor *TAL // optional
}

// Claims returns nothing: the keys claim no resources.
func (*TrustAnchorKeys) Claims() Resources { return Resources{} }

func (t *TrustAnchorKeys) read(d *decoder, s *Signed) {
	body := d.last("trust anchor keys")
	body.defaultVersion()
	t.Current = body.trustAnchorKey()
	if body.peek(constructed0) {
		key := body.enter(constructed0, "predecessor key")
		t.Predecessor = key.trustAnchorKey()
	}
	if body.peek(constructed1) {
		key := body.enter(constructed1, "successor key")
		t.Successor = key.trustAnchorKey()
	}
	body.end("the trust anchor keys")
	s.requireInherit(d, "RFC 9691")
}

func (d *decoder) trustAnchorKey() *TAL {
	tal := new(TAL)
	key := d.sequence("trust anchor key")
	for comments := key.sequence("comments"); comments.more(); {
		tal.Comments = append(tal.Comments, string(comments.bytes(asn1.UTF8String, "comment")))
	}
	for uris := key.sequence("certificate URIs"); uris.more(); {
		tal.URIs = append(tal.URIs, string(uris.bytes(asn1.IA5String, "certificate URI")))
	}
	d.require(len(tal.URIs) > 0, "a trust anchor key has no URI (RFC 9691)")
	tal.PublicKeyInfo, _ = key.raw(asn1.SEQUENCE, "public key")
	key.end("a trust anchor key")
	return tal
}
